// What is computed when: equilibria at once, and cycles and formulas as soon as the controls rest.

import { discard, get, post, runJob } from "./api.js";
import { $, element, link, onSubmit, showError } from "./dom.js";
import { setUpInspector } from "./inspector.js";
import { setUpModels, showModel } from "./models.js";
import { chosenEnsemble, chosenJob, setUpParameters, showParameters } from "./parameters.js";
import { offerVariables, present, setUpResults, shown } from "./results.js";

const REST_MILLISECONDS = 150;
const WATCH_MILLISECONDS = 500;
let latest = 0; // each change of the controls outdates the work before it
let claims = [];
let sketching = Promise.resolve(); // one quick job at a time, however fast a slider moves
let finishing = Promise.resolve();
let sketch; // a job that is kept only while it is on the page

function setStatus(text, isBusy = false) {
  $("status").textContent = text;
  $("cancel").hidden = !isBusy;
  $("result").ariaBusy = isBusy;
}

// True if the job ran and is shown.
async function compute(request, turn, title, isSketch = false) {
  if (turn !== latest) return false;
  setStatus(`${title}…`, true);
  const isWanted = () => turn === latest;
  const job = await runJob(request, isWanted, (text) => isWanted() && setStatus(`${title}: ${text}`, true));
  // While a slider moves, a sketch that is a moment old is still worth showing.
  const isShown = job && (isWanted() || isSketch) && await present(job).catch((error) => {
    if (isWanted()) throw error;
  });
  if (!isShown) return void (job && discard(job));
  if (sketch) discard(sketch);
  sketch = isSketch ? job : null;
  return true;
}

function fail(error) {
  const isOfForm = /^(range|parameter|set)/.test(error.field ?? "range");
  const name = error.field?.match(/^(?:set|ranges)\.([^.]+)/)?.[1];
  showError($(isOfForm ? "parameter-error" : "result-error"), { message: (name ? `${name}: ` : "") + error.message });
  $("figure").classList.add("stale");
  setStatus(shown ? "Failed. This is the earlier result." : "Failed");
}

function redraw() {
  const turn = ++latest;
  for (const box of ["parameter-error", "result-error"]) showError($(box), null);
  finishing = (async () => {
    const request = chosenJob();
    const quick = sketching.then(() => compute({ ...request, cycles: false }, turn, "Equilibria", true));
    sketching = quick.catch(() => {});
    await quick;
    if (request.cycles && turn === latest) {
      setStatus("Cycles…", true);
      await new Promise((resolve) => setTimeout(resolve, REST_MILLISECONDS));
      await compute(request, turn, "Cycles");
    }
    if (claims.length && turn === latest) await compare(claims, turn);
    if (turn === latest) setStatus("Done");
  })().catch((error) => turn === latest && fail(error));
}

async function sample() {
  const turn = ++latest;
  for (const box of ["parameter-error", "result-error"]) showError($(box), null);
  try {
    if (await compute(chosenEnsemble($("spread").valueAsNumber, $("count").valueAsNumber), turn, "Sampling")) setStatus("Done");
  } catch (error) {
    if (turn === latest) fail(error);
  }
}

async function watchCompiling() {
  const { compiling } = await get("v1/status");
  $("compiling").textContent = compiling.length
    ? "On this first start, bifur compiles its kernels. Jobs wait until that is done."
    : "";
  if (compiling.length) setTimeout(() => watchCompiling().catch(fail), WATCH_MILLISECONDS);
}

async function compare(wanted, turn) {
  try {
    const done = await compute({ kind: "comparison", job: shown.job.id, claims: wanted }, turn, "Comparing");
    showError($("claim-error"), null, $("claim"));
    return done;
  } catch (error) {
    if (turn === latest) showError($("claim-error"), error, $("claim"));
  }
}

async function addClaim() {
  const text = $("claim").value.trim();
  for (let pending; pending !== finishing;) await (pending = finishing);
  if (!text || !shown) return;
  const [, name = text, claim] = text.match(/^(?:(.*):)?(.*)$/);
  const wanted = [...claims, { name, [/[=<>≤≥]/.test(claim) ? "condition" : "value"]: claim.trim() }];
  const turn = ++latest;
  if (await compare(wanted, turn)) [claims, $("claim").value] = [wanted, ""];
  if (turn === latest) setStatus("Done");
}

async function openStored(job) {
  const turn = ++latest;
  $("show").replaceChildren();
  await sketching;
  const view = await present(job);
  const model = view && await post("v1/models", view.model);
  if (!model || turn !== latest) return;
  showModel(model);
  offerVariables(model);
  showParameters(model, view.ranges);
  [claims, $("cycles").checked] = [view.claims ?? [], view.has_cycles ?? true];
  for (const box of ["parameter-error", "result-error"]) showError($(box), null);
  setStatus("Done");
}

async function listHistory() {
  const { jobs } = await get("v1/jobs?status=done&limit=40");
  const remove = (job) => confirm(`Delete ${job.name} from the data folder?`) && discard(job).then(listHistory).catch(fail);
  const item = (job) => element(
    "li", {}, link(job.name, () => openStored(job).catch(fail)),
    ` ${job.kind}, ${new Date(job.created).toLocaleString()} `, link("delete", () => remove(job)));
  const kept = jobs.filter((job) => job.id !== sketch?.id);
  $("history-list").replaceChildren(...kept.map(item));
}

function useModel(model) {
  const variables = ({ equations }) => String(Object.keys(equations));
  if (!shown || variables(shown.view.model) !== variables(model) || model.citation) claims = [];
  showError($("claim-error"), null, $("claim"));
  offerVariables(model);
  showParameters(model);
  redraw();
}

onSubmit($("claim-form"), addClaim);
onSubmit($("ensemble-form"), sample);
$("clear-claims").onclick = () => {
  claims = [];
  showError($("claim-error"), null, $("claim"));
  redraw();
};
$("cancel").onclick = () => {
  latest++;
  setStatus("Cancelled. This is the last result that was ready.");
};
$("history").ontoggle = () => $("history").open && listHistory().catch(fail);
setUpParameters(redraw);
setUpResults();
setUpInspector();
setUpModels(useModel, openStored).then(watchCompiling).catch(fail);
