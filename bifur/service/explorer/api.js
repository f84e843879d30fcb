// Talking to the service.

import { $, element } from "./dom.js";

const POLL_SECONDS = 0.3;

class Fault extends Error {
  constructor({ cause, field = "", line, column }) {
    super(cause);
    Object.assign(this, { field, line, column });
  }
}

function askForToken() {
  const dialog = $("token-dialog");
  if (!dialog.open) dialog.showModal();
  return new Promise((resolve) => dialog.addEventListener("close", () => {
    sessionStorage.setItem("token", $("token").value.replace(/[^!-~]/g, ""));
    resolve();
  }, { once: true }));
}

async function send(method, path, body) {
  const isFile = body instanceof Blob;
  const token = sessionStorage.getItem("token");
  const headers = { "Content-Type": isFile ? "application/octet-stream" : "application/json" };
  if (token) headers.Authorization = `Bearer ${token}`;
  const response = await fetch(path, { method, headers, body: isFile ? body : JSON.stringify(body) })
    .catch(() => { throw new Fault({ cause: "The service does not answer. Is it running?" }); });
  if (response.status === 401) return askForToken().then(() => send(method, path, body));
  if (response.ok) return response;
  const answer = await response.json().catch(() => ({}));
  throw new Fault(answer.error ?? { cause: `The service answered ${response.status}.` });
}

export const get = async (path) => (await send("GET", path)).json();
export const post = async (path, body) => (await send("POST", path, body)).json();
export const discard = (job) => send("DELETE", `v1/jobs/${job.id}`).catch(() => {});

// The finished job, or nothing if it was no longer wanted while it ran.
export async function runJob(request, isWanted, report = () => {}) {
  let job = await post(`v1/jobs?${new URLSearchParams({ wait: POLL_SECONDS, show: $("show").value })}`, request);
  while (job.status === "queued" || job.status === "running") {
    if (!isWanted()) return void discard(job);
    report(job.progress ?? job.status);
    job = await get(`v1/jobs/${job.id}?wait=${POLL_SECONDS}`);
  }
  if (job.status === "done") return job;
  throw new Fault(job.error ?? { cause: "The job was cancelled." });
}

// False if it was no longer wanted when it came.
export async function showPicture(image, path, isWanted) {
  const picture = await (await send("GET", path)).blob();
  if (!isWanted()) return false;
  URL.revokeObjectURL(image.src);
  Object.assign(image, { src: URL.createObjectURL(picture), hidden: false });
  return true;
}

// A plain link could not carry the token.
export async function download(path) {
  const response = await send("GET", path);
  const name = decodeURIComponent(response.headers.get("Content-Disposition").split("''")[1]);
  const href = URL.createObjectURL(await response.blob());
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
