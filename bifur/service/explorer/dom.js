// Building the page. Users' text only ever becomes text nodes.

export const $ = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

export function fillChoices(select, choices, chosen) {
  select.replaceChildren(...choices.map(([value, text]) => element("option", { value }, text)));
  if (choices.some(([value]) => value === chosen)) select.value = chosen;
}

export function link(text, onclick) {
  return element("button", { type: "button", className: "link", onclick }, text);
}

// With `choose`, each row's first cell is a button.
export function table({ title, columns, rows }, choose) {
  const cell = (text, row, column) =>
    element("td", { className: text.includes(" ") ? "" : "word" }, choose && column === 0 ? link(text, () => choose(row)) : text);
  const heads = columns.map((name) => element("th", { scope: "col" }, name));
  return element(
    "table", {},
    element("caption", {}, rows.length ? title : `${title}: none`),
    element("thead", { hidden: !rows.length }, element("tr", {}, ...heads)),
    element("tbody", {}, ...rows.map((cells, row) =>
      element("tr", {}, ...cells.map((text, column) => cell(String(text), row, column))))),
  );
}

// The lines after the first point at the fault, and must not wrap.
export function showError(box, error, field) {
  field?.setAttribute("aria-invalid", Boolean(error));
  if (!error) return box.replaceChildren();
  const [first, ...excerpt] = error.message.split("\n");
  box.replaceChildren(first, element("span", {}, excerpt.join("\n")));
}

export function onSubmit(form, action) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    action();
  });
}

export const rounded = (number, digits = 8) =>
  number === null ? "undefined" : String(Number(number.toPrecision(digits)));
