// Plotly's figures.

import { $ } from "./dom.js";
import { placeLabels } from "./labels.js";

const COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#882255"];
const MARKS = {
  transcritical: "square", pitchfork: "triangle-up", "branch-point": "diamond", "cycle-fold": "triangle-down",
  homoclinic: "hexagon", heteroclinic: "pentagon",
};
const GRID = 150;
const SNAP_PIXELS = 7;
const BAND = 0.08; // of the chart's height
export const NARROW = matchMedia("(max-width: 40rem)");
let drawn;
const OPTIONS = {
  responsive: true, displaylogo: false, showTips: false,
  modeBarButtons: [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d"]],
};

// Plotly reads some HTML in labels.
const safe = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const wrapped = (text) => text.match(/\S.{0,27}(?=\s|$)|\S{1,28}/g)?.map(safe).join("<br>") ?? "";

function axis(title, range, isLog) {
  const usable = range && !(isLog && range[0] <= 0);
  return {
    title: { text: safe(title), standoff: 6 }, type: isLog ? "log" : "linear", automargin: true,
    range: usable ? range.map((end) => (isLog ? Math.log10(end) : end)) : undefined,
    showline: true, zeroline: false, gridcolor: "#eef0f2", exponentformat: "e", ticks: "outside",
    minorloglabels: "complete", nticks: isLog ? 5 : 0, // with more, the labels 0.07, 0.08, 0.09 collide
  };
}

const layout = (rest) => ({ margin: { l: 50, r: 10, t: 24, b: 40 }, font: { size: 12 }, hovermode: "closest", ...rest });

function legendOnce() {
  const seen = new Set();
  return (name) => ({ name: wrapped(name), legendgroup: name, showlegend: !seen.has(name) && !!seen.add(name) });
}

const gridOver = ([low, high], isLog) => Array.from({ length: GRID }, (_, k) => {
  const share = (k + 0.5) / GRID;
  return isLog && low > 0 ? low * (high / low) ** share : low + (high - low) * share;
});

// A fill or a shape reports no position, so an unseen grid takes the clicks.
const unseenGrid = (x, y, rest) => ({ type: "heatmap", x, y, z: y.map(() => x.map(() => 0)), opacity: 0, showscale: false, ...rest });

function bandTraces({ band }, range, isLog) {
  if (!band) return [];
  const x = gridOver(range, isLog);
  const names = x.map((value) => safe(band.find((regime) => value <= regime.high)?.name ?? ""));
  const rest = { text: [names, names], hovertemplate: "%{x:.5g}: %{text}<extra></extra>" };
  return ["y2", "y3"].map((yaxis) => unseenGrid(x, [0.25, 0.75], { yaxis, ...rest }));
}

// A stripe for each attractor, and an outline for each regime.
function bandShapes({ band = [] }) {
  return band.flatMap(({ low, high, colours }) => {
    const box = { type: "rect", xref: "x", yref: "y3", x0: low, x1: high, layer: "below" };
    const stripes = colours.map((fillcolor, k) => (
      { ...box, y0: k / colours.length, y1: (k + 1) / colours.length, fillcolor, opacity: 0.3, line: { width: 0 } }));
    return [...stripes, { ...box, y0: 0, y1: 1, line: { width: 1, color: "#87909b" } }];
  });
}

function regionTraces(view, named, logs) {
  if (!view.regions.length) return [];
  const area = ([ring]) => Math.abs(ring.reduce((sum, [x, y], k) => sum + x * ring.at(k - 1)[1] - y * ring.at(k - 1)[0], 0));
  // The larger come first, so that a hole is covered by what lies in it.
  const fills = view.regions.toSorted((a, b) => area(b.rings) - area(a.rings)).map((region) => ({
    x: region.rings[0].map(([x]) => x), y: region.rings[0].map(([, y]) => y), ...named(region.name),
    mode: "lines", line: { width: 0 }, fill: "toself", fillcolor: region.colour, hoverinfo: "skip",
    fillpattern: region.hatched ? { shape: "/", bgcolor: region.colour, fgcolor: "#999" } : undefined,
  }));
  const [x, y] = Object.values(view.ranges).map((range, side) => gridOver(range, logs[side]));
  return [...fills, unseenGrid(x, y, { hovertemplate: "%{x:.5g}, %{y:.5g}<extra></extra>" })];
}

function claimTraces(view, named) {
  return view.overlays.map((claim) => ({
    ...(claim.x ? { x: claim.x, y: claim.y } : { x: [claim.value, claim.value], y: [0, 1], yaxis: "y2" }),
    ...named(`${claim.name}: ${claim.verdict}`), mode: "lines", hoverinfo: "skip",
    legendrank: 1e6, line: { color: claim.verdict === "agrees" ? "#117733" : "#AA3377", width: 2, dash: "dot" },
  }));
}

export function drawDiagram(view, log, onPick) {
  const [[across, width], [up, height] = [view.show, view.heights]] = Object.entries(view.ranges);
  const logs = log ? [log.includes("x"), log.includes("y")] : view.log;
  const named = legendOnce();
  const hovertemplate = `%{meta.note}<br>${safe(across)} = %{x:.8g}<br>${safe(up)} = %{y:.8g}<extra></extra>`;
  // The legend shows the first trace of a name, which should be a solid one; those are drawn last.
  const lines = view.lines.toSorted((a, b) => a.dashed + a.faint - b.dashed - b.faint).map((line) => ({
    x: line.x, y: line.y, mode: "lines", ...named(line.name), opacity: line.faint ? 0.35 : 1, hovertemplate,
    line: { color: line.colour, width: line.dashed || line.faint ? 1.3 : 2.5, dash: line.dashed ? "dash" : "solid" },
    meta: { note: safe(`${line.branch ?? line.name}, ${line.note}`), branch: line.branch ?? line.name },
  }));
  lines.forEach((line, k) => { line.legendrank = 1001 + k; });
  lines.reverse();
  const dots = (view.dots ?? []).map((group) => ({
    x: group.x, y: group.y, mode: "markers", ...named(group.name), hovertemplate, legendrank: 1e5,
    marker: { size: group.x.length > 400 ? 2 : 5, color: group.colour, opacity: 0.6 },
    meta: { note: safe(group.name), branch: group.name },
  }));
  const column = (read) => view.points.map(read);
  const marks = {
    x: column((p) => p.x), y: column((p) => p.y), showlegend: false, mode: "markers",
    customdata: column((p) => safe(`${p.label}, ${p.kind}`)),
    hovertemplate: hovertemplate.replace("meta.note", "customdata"),
    marker: {
      size: column((p) => (p.faint ? 4 : 9)), opacity: column((p) => (p.faint ? 0.4 : 1)),
      symbol: column((p) => MARKS[p.kind] ?? "circle"), line: { color: "black", width: 1.2 },
      color: column((p) => (["hopf", "neimark-sacker"].includes(p.kind) ? "black" : "white")),
    },
  };
  const traces = [...bandTraces(view, width, logs[0]), ...regionTraces(view, named, logs), ...lines, ...dots, ...claimTraces(view, named), marks];
  const chart = $("chart");
  Plotly.react(chart, traces, layout({
    xaxis: { ...axis(across, width, logs[0]), anchor: view.band ? "y3" : "y" },
    yaxis: { ...axis(up, height, logs[1]), domain: [view.band ? BAND + 0.02 : 0, 1] },
    yaxis3: { domain: [0, BAND], range: [0, 1], visible: false, fixedrange: true },
    shapes: bandShapes(view),
    yaxis2: { overlaying: "y", range: [0, 1], visible: false, fixedrange: true },
    showlegend: true, legend: { tracegroupgap: 0, ...(NARROW.matches ? { orientation: "h", y: 1.02, yanchor: "bottom" } : {}) },
    uirevision: JSON.stringify([view.ranges, view.show, logs]), // the zoom outlives a redraw
  }), { ...OPTIONS, displayModeBar: NARROW.matches ? false : "hover" }); // it would cover the legend
  const place = () => placeLabels(drawn, chart._fullLayout);
  if (!drawn) chart.on("plotly_afterplot", place);
  drawn = view;
  place();
  chart.removeAllListeners("plotly_click");
  chart.on("plotly_click", ({ points: [{ x, y, data, xaxis, yaxis }] }) => {
    if (view.band && data.type === "heatmap") return onPick({ x: Number(x.toPrecision(6)) });
    // Branches crowd around a special point, and would take the click that was meant for it.
    const gap = (p) => Math.hypot(xaxis.d2p(p.x) - xaxis.d2p(x), yaxis.d2p(p.y) - yaxis.d2p(y));
    const near = view.points.filter((p) => gap(p) < SNAP_PIXELS).sort((a, b) => gap(a) - gap(b));
    onPick(near[0] ?? { x, y, branch: data.meta?.branch });
  });
}

export function drawSeries(run) {
  const traces = Object.entries(run?.states ?? {}).slice(0, COLOURS.length).map(([name, y], k) => (
    { x: run.times, y, name: safe(name), mode: "lines", line: { color: COLOURS[k], width: 1.5 } }));
  const legend = { orientation: "h", y: 1, yanchor: "bottom" };
  Plotly.react($("series"), traces, layout({ xaxis: axis("time"), yaxis: axis(""), showlegend: true, legend }), { ...OPTIONS, displayModeBar: false });
}

// Those that are present come first.
export function variablesOf(solution, connection) {
  const isAbsent = (name) => (connection ? !connection.orbit.states[name].some(Boolean) : !solution.state[name]);
  return Object.keys(solution.state).toSorted((a, b) => isAbsent(a) - isAbsent(b));
}

export function drawOrbit(solution, run, connection) {
  const [x, y] = variablesOf(solution, connection);
  $("orbit").hidden = !y;
  if (!y) return;
  const mode = solution.notation.path === "dots" ? "markers" : "lines";
  const path = solution.orbit
    ? { x: solution.orbit.states[x], y: solution.orbit.states[y], name: "orbit", mode }
    : { x: [solution.state[x]], y: [solution.state[y]], name: solution.kind, mode: "markers" };
  const traces = [
    ...(run ? [{ x: run.states[x], y: run.states[y], name: "simulation", mode, line: { color: "#8a939e", width: 1 }, marker: { color: "#8a939e", size: 3 } }] : []),
    ...(connection ? [{
      x: connection.orbit.states[x], y: connection.orbit.states[y], name: `${connection.kind} orbit`,
      mode: "lines", line: { color: COLOURS[7], width: 2.5 },
    }] : []),
    { ...path, line: { color: COLOURS[1], width: 2.5 }, marker: { color: COLOURS[1], size: 9 } },
  ];
  const legend = { orientation: "h", y: 1, yanchor: "bottom" };
  Plotly.react($("orbit"), traces, layout({ xaxis: axis(x), yaxis: axis(y), showlegend: true, legend }), { ...OPTIONS, displayModeBar: false });
}
