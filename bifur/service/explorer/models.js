// Choosing a model: from the catalogue, as text, or from a file.

import { get, post } from "./api.js";
import { $, fillChoices, onSubmit, showError } from "./dom.js";

const editor = $("equations");
let name = "model";
let latest = 0;

function textOf(model) {
  const lines = (entries, write) => Object.entries(entries).map(([key, value]) => write(key, value));
  return [
    ...lines(model.equations, (x, rate) => (model.discrete ? `${x}(t+1) = ${rate}` : `d${x}/dt = ${rate}`)),
    ...lines(model.definitions, (x, text) => `${x} = ${text}`),
    ...(model.nonnegative.length ? [`${model.nonnegative.join(", ")} >= 0`] : []),
    ...lines(model.parameters, (x, value) => `${x} = ${value}`),
    ...lines(model.initial, (x, value) => `${x}(0) = ${value}`),
  ].join("\n");
}

export function showModel(model) {
  editor.value = textOf(model);
  $("nonnegative").checked = false;
  $("period").value = model.period ?? "";
  offerPeriod();
  describe(model);
}

// Where time appears other than as the place of a variable, as in x(t) or x(t - 1).
function offerPeriod() {
  const isForced = /\bt\b/.test(editor.value.replace(/\b(?!sin\b|cos\b|mod\b)\w+\s*[([]\s*t\b/g, ""));
  $("period-choice").hidden = !isForced;
}

function describe(model) {
  $("catalogue").value = model.id;
  if (!$("catalogue").value) $("catalogue").value = "";
  $("about").textContent = $("catalogue").value ? `${model.description}. ${model.citation}` : model.description;
  showError($("model-error"), null, editor);
}

function pointAt(error) {
  $("about").textContent = "";
  if (/<(\w+:)?listOfEvents\b/.test(editor.value)) $("events-choice").hidden = false;
  const message = error.line ? `Line ${error.line}, column ${error.column}: ${error.message}` : error.message;
  showError($("model-error"), { message }, editor);
  if (!error.line) return;
  const before = editor.value.split("\n").slice(0, error.line - 1);
  const start = before.reduce((total, line) => total + line.length + 1, error.column - 1);
  editor.focus();
  editor.setSelectionRange(start, start + editor.value.slice(start).match(/^(\w+|.?)/)[0].length);
}

function register(suffix = "") {
  return post("v1/models", {
    text: editor.value,
    name: name + suffix,
    nonnegative: $("nonnegative").checked || null,
    period: (!$("period-choice").hidden && $("period").value.trim()) || null,
    ignore_events: $("ignore-events").checked,
  });
}

async function decoded(file) {
  const bytes = new Uint8Array(await file.arrayBuffer());
  const encoding = { 0xff: "utf-16le", 0xfe: "utf-16be" }[bytes[0]] ?? "utf-8";
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    return new TextDecoder("windows-1252").decode(bytes);
  }
}

export async function setUpModels(onModel, onStored) {
  // Only the last choice counts, in whatever order the answers come.
  async function choose(find, present) {
    const turn = ++latest;
    $("about").textContent = "Reading…";
    try {
      const model = await find();
      if (turn !== latest) return;
      present(model);
      onModel(model);
    } catch (error) {
      if (turn === latest) pointAt(error);
    }
  }
  async function open(file) {
    if (/\.(h5|hdf5)$/i.test(file.name)) return post("v1/uploads", file).then(onStored).catch(pointAt);
    if (file.size > 4e6) return pointAt({ message: "A model's file may have at most 4 MB." });
    editor.value = await decoded(file);
    $("period").value = "";
    offerPeriod();
    name = file.name.replace(/\.[^.]*$/, "");
    choose(() => register(file.name.slice(name.length)), describe);
  }
  const pick = () => $("catalogue").value && choose(() => get(`v1/models/${$("catalogue").value}`), showModel);

  onSubmit($("model-form"), () => choose(register, describe));
  editor.oninput = () => {
    latest++;
    offerPeriod();
    $("about").textContent = $("catalogue").value = "";
  };
  editor.onkeydown = (event) => {
    if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) $("model-form").requestSubmit();
  };
  $("open").onclick = () => $("file").click();
  $("file").onchange = async () => {
    if ($("file").files.length) await open($("file").files[0]);
    $("file").value = "";
  };
  $("catalogue").onchange = () => {
    name = "model";
    pick();
  };
  const { models } = await get("v1/models");
  const listed = models.filter((model) => model.catalogue).map((model) => [model.id, model.name]);
  fillChoices($("catalogue"), [...listed, ["", "(your own)"]], $("catalogue").dataset.first);
  if (!editor.value) pick();
}
