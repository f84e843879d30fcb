// The solutions at one place of the diagram, a simulation that starts beside one, and the basins.

import { discard, get, runJob } from "./api.js";
import { drawOrbit, drawSeries, variablesOf } from "./charts.js";
import { $, fillChoices, onSubmit, rounded, showError, table } from "./dom.js";
import { drawBasins } from "./portrait.js";

const NUDGE = 0.05;
const NEUTRAL = 1e-9; // a smaller eigenvalue is zero, as at a special point, and sets no time scale
let latest = 0;
let place; // the model, the values of the varied parameters, the solutions there, and any connection

const complex = ([re, im]) => rounded(re, 6) + (im ? ` ${im < 0 ? "−" : "+"} ${rounded(Math.abs(im), 6)}i` : "");
const chosen = () => place.solutions[$("solution").value];

function nearest(solutions, { y, branch, state }, show) {
  const gap = (solution) => {
    if (state) return Math.hypot(...Object.keys(state).map((x) => state[x] - solution.state[x]));
    if (!branch || !Object.hasOwn(solution.state, show)) return solution.stable ? 0 : 1;
    const sides = solution.orbit ? [solution.minimum, solution.maximum] : [solution.state];
    return Math.min(...sides.map((side) => Math.abs(side[show] - y)));
  };
  const own = solutions.filter((solution) => solution.name === branch);
  return (own.length ? own : solutions).toSorted((a, b) => gap(a) - gap(b))[0];
}

// Long enough to see the slowest change, or twenty turns.
function duration({ kind, period, eigenvalues, exponents, notation }) {
  if (period) return 8 * period;
  if (notation.path === "dots") return 200;
  if (kind !== "equilibrium") return kind === "chaos" ? 30 / exponents[0] : 1000;
  const [re, im] = eigenvalues[0];
  const sizes = eigenvalues.map((value) => Math.hypot(...value)).filter((size) => size > NEUTRAL);
  return Math.min(10 / Math.abs(re), im ? 120 / Math.abs(im) : 300 / Math.min(...sizes, 1e9)) || 100;
}

function beside({ state }, names = Object.keys(state)) {
  const size = Math.max(...Object.values(state).map(Math.abs)) || 1;
  return Object.fromEntries(names.map((x) => [x, Number((state[x] * (1 + NUDGE) || NUDGE * NUDGE * size).toPrecision(4))]));
}

async function simulate() {
  const [turn, solution] = [++latest, chosen()];
  const start = beside(solution);
  const request = { kind: "simulation", model: place.model, set: place.values, start, until: Number($("until").value), points: 2000 };
  $("outcome").textContent = "Simulating…";
  showError($("inspector-error"), null);
  try {
    const job = await runJob(request, () => turn === latest);
    if (!job) return;
    const { runs: [run] } = await get(`v1/jobs/${job.id}/result`).finally(() => discard(job));
    if (turn !== latest) return;
    drawOrbit(solution, run, place.connection);
    drawSeries(run);
    $("outcome").textContent = `Started ${100 * NUDGE}% beside this solution, the simulation ${run.message}.`;
  } catch (error) {
    if (turn !== latest) return;
    $("outcome").textContent = "";
    showError($("inspector-error"), { message: `The simulation failed: ${error.message}` });
  }
}

function present() {
  const solution = chosen();
  const { kind, state, minimum, maximum, eigenvalues, exponents, period, approximate, notation } = solution;
  const moves = kind !== "equilibrium";
  const rates = approximate
    ? { title: "Lyapunov exponents", rows: exponents.map((value) => [rounded(value, 3)]) }
    : { title: period ? notation.cycle_spectrum : notation.spectrum, rows: eigenvalues.map((value) => [complex(value)]) };
  const rows = Object.keys(state).map((x) => [x, ...(moves ? [minimum[x], maximum[x]] : [state[x]]).map((v) => rounded(v, 7))]);
  $("numbers").replaceChildren(
    table({ title: period ? `Period ${rounded(period)}` : moves ? "Extent" : "State", columns: ["", ...(moves ? ["least", "greatest"] : ["value"])], rows }),
    table({ ...rates, columns: [] }),
  );
  $("until").value = rounded(duration(solution), 2);
  drawOrbit(solution, null, place.connection);
  drawSeries();
  simulate();
}

export async function inspect(job, view, target) {
  const turn = ++latest;
  const values = Object.fromEntries(Object.keys(view.ranges).map((name, k) => [name, k ? target.y : target.x]));
  const query = new URLSearchParams(Object.values(values).map((value) => ["at", value]));
  let solutions = [], error;
  try {
    const found = await get(`v1/jobs/${job.id}/solutions?${query}`);
    const others = (found.attractors ?? []).filter((attractor) => !attractor.identity.on_branch);
    solutions = [...found.solutions, ...others].map((s, k) => ({ ...s, label: found.labels[k], notation: found.notations[k] }));
  } catch (fault) {
    error = fault;
  }
  if (turn !== latest) return;
  place = { model: view.model, values, solutions, connection: target.orbit && target };
  const where = Object.entries(values).map(([name, value]) => `${name} = ${rounded(Number(value))}`).join(", ");
  $("place").textContent = target.label ? `${target.label}, ${target.kind}, at ${where}` : `At ${where}`;
  $("inspector").hidden = false;
  $("panes").hidden = !solutions.length;
  $("outcome").textContent = solutions.length || error ? "" : "No solution is known here.";
  showError($("inspector-error"), error);
  const best = nearest(solutions, target, view.show);
  const stability = (s) => (s === best && target.label ? "critical" : s.stable ? "stable" : "unstable");
  fillChoices($("solution"), solutions.map((s, k) => [k, `${s.label} (${stability(s)})`]), solutions.indexOf(best));
  if (best) present();
  const own = place;
  $("portrait").hidden = true;
  // At a bifurcation, runs take for ever to settle.
  if (target.label) $("shares").textContent = "To see the basins, click beside this point.";
  else drawBasins(place, best ? beside(best, variablesOf(best).slice(2)) : {}, () => own === place && !$("inspector").hidden);
  $("inspector").focus({ preventScroll: true });
  $("inspector").scrollIntoView({ block: "nearest" });
}

export function closeInspector() {
  latest++;
  $("inspector").hidden = true;
}

export function setUpInspector() {
  $("solution").onchange = present;
  onSubmit($("simulate-form"), simulate);
}
