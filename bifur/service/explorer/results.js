// The result on the page: its figure, tables and downloads.

import { download, get, showPicture } from "./api.js";
import { drawDiagram, NARROW } from "./charts.js";
import { $, element, fillChoices, onSubmit, showError, table } from "./dom.js";
import { closeInspector, inspect } from "./inspector.js";

export let shown; // { job, view }
let latest = 0;

const isPlane = () => Object.keys(shown.view.ranges ?? {}).length === 2;
const pick = (target) => inspect(shown.job, shown.view, target);

function draw() {
  if (!shown.view.is_picture) drawDiagram(shown.view, $("log").value, pick);
}

export function offerVariables(model) {
  const names = new Set([...Object.keys(model.equations), ...Object.keys(model.definitions), "period", "exponent"]);
  fillChoices($("show"), [...names].map((name) => [name, name]), $("show").value);
}

export async function present(job) {
  const turn = ++latest;
  const view = await get(`explorer/${job.id}?${new URLSearchParams({ show: $("show").value })}`);
  if (view.is_picture) await showPicture($("picture"), `v1/jobs/${job.id}/result?format=png`, () => turn === latest);
  if (turn !== latest) return;
  const identity = ({ model, ranges }) => JSON.stringify([model, ranges]);
  if (shown && identity(shown.view) !== identity(view)) closeInspector();
  shown = { job, view };
  $("title").textContent = view.title;
  $("remarks").replaceChildren(...view.remarks.map((text) => element("li", {}, text)));
  $("comparison").replaceChildren(...(view.comparison ? [table(view.comparison)] : []));
  $("figure").classList.remove("stale");
  $("picture").hidden = !view.is_picture;
  for (const id of ["figure", "log-choice", "save-scenario", "inspect-form", "claim-form"]) $(id).hidden = view.is_picture;
  $("show-choice").hidden = view.is_picture || isPlane();
  if (view.is_picture) {
    $("points").replaceChildren(...view.tables.map((each) => table(each)));
    $("regimes").replaceChildren();
    return view;
  }
  $("at-label").textContent = `Solutions at ${Object.keys(view.ranges).join(", ")} =`;
  $("key").textContent = (isPlane() ? "Faint curves change no attractor; dashed ones are subcritical."
    : "Solid is stable, dashed is unstable. The band shows what attracts.") + " Drag to zoom; click to inspect.";
  $("points").replaceChildren(table(view.tables[0], (row) => pick(view.points[row])));
  $("regimes").replaceChildren(table(view.tables[1], (row) => pick({ x: view.places[row][0], y: view.places[row][1] })));
  draw();
  return view;
}

function save(path, options = {}) {
  const query = new URLSearchParams(options);
  if (shown.view.show) query.set("show", shown.view.show);
  if ($("log").value) query.set("log", $("log").value);
  return download(`v1/jobs/${shown.job.id}/${path}?${query}`);
}

export function setUpResults() {
  const guarded = (action) => async () => {
    if (!shown) return;
    try {
      await action();
      showError($("result-error"), null);
    } catch (error) {
      showError($("result-error"), error);
    }
  };
  $("show").onchange = guarded(() => present(shown.job));
  $("log").onchange = NARROW.onchange = guarded(draw);
  for (const format of ["h5", "png", "pdf"]) $(`save-${format}`).onclick = guarded(() => save("result", { format }));
  $("save-scenario").onclick = guarded(() => save("scenario"));
  onSubmit($("inspect-form"), guarded(() => {
    const values = $("at").value.split(",").map((text) => (text.trim() ? Number(text) : NaN));
    if (values.length !== 1 + isPlane() || !values.every(Number.isFinite)) {
      throw new Error(isPlane() ? "Give two numbers, with a comma between." : "Give one number, with a decimal point.");
    }
    pick({ x: values[0], y: values[1] });
  }));
}
