// The labels of special points and regimes. They lie over the chart, and are placed anew at each zoom.

import { $, element } from "./dom.js";

const MARK = 6; // half a marker, in pixels
const GAP = 2;
// Where a label may stand, from its point: right or left, and below or above.
const SIDES = [[-1, -1], [1, 1], [1, -1], [-1, 1], [0, -1], [0, 1], [1, 0], [-1, 0]];

const meet = (a, b) => a.left < b.right + GAP && b.left < a.right + GAP && a.top < b.bottom + GAP && b.top < a.bottom + GAP;
const holds = (a, b) => a.left <= b.left && b.right <= a.right && a.top <= b.top && b.bottom <= a.bottom;
const centred = (x, y, width, height) => ({ left: x - width / 2, right: x + width / 2, top: y - height / 2, bottom: y + height / 2 });
const frameOf = (x, y) => ({ left: x._offset, right: x._offset + x._length, top: y._offset, bottom: y._offset + y._length });

function put(node, box) {
  if (box) Object.assign(node.style, { left: `${box.left}px`, top: `${box.top}px` });
  else node.remove();
}

// One that finds no room is left out. Hovering still names it, and zooming in brings it back.
export function placeLabels({ points, band = [] }, { xaxis, yaxis, yaxis3 }) {
  const named = points.filter((point) => !point.faint);
  const nodes = [...named.map((p) => p.label), ...band.map((regime) => regime.name)].map((text) => element("span", {}, text));
  $("labels").replaceChildren(...nodes);
  const sizes = nodes.map((node) => [node.offsetWidth, node.offsetHeight]);
  const frame = frameOf(xaxis, yaxis);
  const places = named.map((p) => [xaxis._offset + xaxis.d2p(p.x), yaxis._offset + yaxis.d2p(p.y)]);
  const taken = places.map(([x, y]) => centred(x, y, MARK, MARK));
  places.forEach(([x, y], k) => {
    const [width, height] = sizes[k];
    const boxes = SIDES.map(([u, v]) => centred(x + u * (MARK + width / 2), y + v * (MARK + height / 2), width, height));
    const box = boxes.find((own) => holds(frame, own) && !taken.some((other) => meet(own, other)));
    if (box) taken.push(box);
    put(nodes[k], box);
  });
  band.forEach(({ low, high }, j) => {
    const [k, room] = [named.length + j, frameOf(xaxis, yaxis3)];
    room.left = Math.max(room.left, xaxis._offset + (xaxis.d2p(low) || 0));
    room.right = Math.min(room.right, xaxis._offset + xaxis.d2p(high));
    const box = centred((room.left + room.right) / 2, (room.top + room.bottom) / 2, ...sizes[k]);
    put(nodes[k], box.right + GAP <= room.right && box);
  });
}
