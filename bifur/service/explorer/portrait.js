// The phase portrait or the basins at one place, as the library draws them.

import { discard, runJob, showPicture } from "./api.js";
import { $ } from "./dom.js";

const STARTS = 2500;

// `held` has the starts of all variables but the two that are drawn.
export async function drawBasins({ model, values }, held, isWanted) {
  $("shares").textContent = "Finding the basins…";
  try {
    const job = await runJob({ kind: "basins", model, set: values, start: held, samples: STARTS }, isWanted);
    if (!job) return;
    const isShown = await showPicture($("portrait"), `v1/jobs/${job.id}/result?format=png`, isWanted).finally(() => discard(job));
    if (!isShown) return;
    const { attractors, fractions, remarks } = job.result;
    const shares = attractors.map(({ name }, k) => `${name} ${(100 * fractions[k]).toFixed(0)}%`).join("; ");
    $("shares").textContent = [`Where the starts in this box lead: ${shares || "to no attractor"}.`, ...remarks].join(" ");
  } catch (error) {
    if (isWanted()) $("shares").textContent = `The basins could not be drawn: ${error.message}`;
  }
}
