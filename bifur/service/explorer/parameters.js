// Which parameters vary, over what, and the values of the others.

import { $, element, fillChoices, onSubmit, rounded } from "./dom.js";

const AXES = ["first", "second"];
let model, values, onChange;

function usualRange(name) {
  const given = Object.hasOwn(model.ranges, name) ? model.ranges[name] : [null];
  const value = model.parameters[name];
  if (!given.includes(null)) return given;
  return value ? [value / 10, value * 3].sort((a, b) => a - b) : [-1, 1];
}

function setRange(axis, range) {
  ["low", "high"].forEach((end, k) => {
    Object.assign($(`${axis}-${end}`), { value: range ? rounded(range[k], 14) : "", disabled: !range });
  });
}

function listValues() {
  const varied = AXES.map((axis) => $(axis).value);
  const rows = [...values.keys()].filter((name) => !varied.includes(name)).map((name) => {
    const usual = model.parameters[name];
    const [min, max] = usual ? [0, 2 * usual].sort((a, b) => a - b) : [0, 1];
    const value = values.get(name);
    const field = element("input", { id: `value-${name}`, value, autocomplete: "off" });
    const slider = element("input", { type: "range", min, max, step: (max - min) / 100, value, ariaLabel: name });
    slider.oninput = () => {
      values.set(name, field.value = rounded(slider.valueAsNumber, 6));
      onChange();
    };
    field.onchange = () => {
      values.set(name, field.value);
      if (Number.isFinite(Number(field.value))) slider.value = Number(field.value);
      onChange();
    };
    const title = Object.hasOwn(model.symbols, name) ? model.symbols[name] : "";
    return [element("label", { htmlFor: field.id, title }, name), slider, field];
  });
  $("values").replaceChildren(...rows.flat());
}

// Without `ranges`, an edited model keeps the axes that were chosen.
export function showParameters(chosen, ranges) {
  const parameters = chosen.values ?? chosen.parameters;
  const names = Object.keys(parameters);
  const isEdited = model && String(Object.keys(model.equations)) === String(Object.keys(chosen.equations))
    && !Object.keys(chosen.ranges).length && AXES.every((axis) => ["", ...names].includes($(axis).value));
  const kept = !ranges && isEdited && $("first").value && AXES.map((axis) => $(axis).value);
  [model, values] = [{ ...chosen, parameters }, new Map(Object.entries(parameters))];
  const varied = kept || Object.keys(ranges ?? {});
  const choices = names.map((name) => [name, name]);
  fillChoices($("first"), choices, varied[0] ?? Object.keys(model.ranges)[0]);
  fillChoices($("second"), [["", "(none)"], ...choices], varied[1]);
  for (const axis of kept ? [] : AXES) {
    const name = $(axis).value;
    setRange(axis, name && (ranges?.[name] ?? usualRange(name)));
  }
  listValues();
}

// The request for what the form shows.
export function chosenJob() {
  if (!model) throw new Error("Choose a model first.");
  if (!values.size) throw new Error("The model needs a parameter to vary, such as r = 1.");
  const [first, second] = AXES.map((axis) => [$(axis).value, [$(`${axis}-low`).value, $(`${axis}-high`).value]]);
  if (first[0] === second[0]) throw new Error("Choose two different parameters.");
  const changed = [...values].filter(([name, value]) =>
    name !== first[0] && name !== second[0] && String(value) !== String(model.parameters[name]));
  const common = { model: model.id, set: Object.fromEntries(changed), cycles: $("cycles").checked };
  return second[0]
    ? { kind: "plane", ranges: Object.fromEntries([first, second]), ...common }
    : { kind: "diagram", parameter: first[0], range: first[1], ...common };
}

// The same diagram, with every other parameter drawn from so many percent around its value.
export function chosenEnsemble(percent, count) {
  const { kind, ...request } = chosenJob();
  if (kind !== "diagram") throw new Error("To sample, vary one parameter only.");
  const around = (value) => [-1, 1].map((side) => Number(value) + side * Math.abs(value) * percent / 100);
  const others = [...values].filter(([name, value]) => name !== request.parameter && Number(value));
  return { ...request, kind: "ensemble", count, ranges: Object.fromEntries(others.map(([name, value]) => [name, around(value)])) };
}

export function setUpParameters(changed) {
  onChange = changed;
  onSubmit($("parameter-form"), onChange);
  $("cycles").onchange = onChange;
  for (const axis of AXES) {
    $(axis).onchange = () => {
      setRange(axis, $(axis).value && usualRange($(axis).value));
      listValues();
      onChange();
    };
    $(`${axis}-low`).onchange = $(`${axis}-high`).onchange = onChange;
  }
}
