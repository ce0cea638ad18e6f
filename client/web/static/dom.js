// Building the page. Text only ever becomes a text node, so nobody's words are taken for markup.

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  return show(element, children);
}

export const h = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** Replace an element's children. Null, false and empty text are left out. */
export function show(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter((child) => child || child === 0));
  return element;
}

/** Unchanged text is left alone, so that a screen reader does not say it again. */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** Setting an attribute makes the browser work out styles again, even if its value is the same. */
export function setAttribute(element, name, value) {
  if (element.getAttribute(name) !== value) element.setAttribute(name, value);
}

/** Returns a function that rebuilds the element only when its data differ, which keeps the focus where it is. */
export function whenChanged(element, build) {
  let shown;
  return (data) => {
    const text = JSON.stringify(data);
    if (text !== shown) show(element, build(data));
    shown = text;
  };
}

export const card = (title, ...children) => h("section", { class: "card" }, h("h2", null, title), children);
export const row = (...children) => h("div", { class: "row" }, children);
export const quiet = (text) => h("p", { class: "quiet" }, text);
export const problem = (text) => h("p", { class: "note bad", role: "alert" }, text);
export const caution = (text) => h("p", { class: "note warn" }, text);
export const tick = (control, text) => h("label", { class: "tick" }, control, text);

let fields = 0;

export function field(label, control, help) {
  control.id = `field-${++fields}`;
  if (help) control.setAttribute("aria-describedby", `${control.id}-help`);
  const explanation = help && h("small", { id: `${control.id}-help` }, help);
  return h("div", { class: "field" }, h("label", { for: control.id }, label), control, explanation);
}

/** `choices` are pairs of a value and its text. */
export function select(choices, attributes) {
  return h(
    "select",
    attributes,
    choices.map(([value, text]) => h("option", { value }, text)),
  );
}

/** A heading that begins with ">" is that of a column of numbers. `rowClasses` has one for each row, or none. */
export function table(headings, rows, rowClasses = []) {
  const style = (column) => ({ class: headings[column].startsWith(">") && "number" });
  const head = headings.map((text, column) => h("th", style(column), text.replace(/^>/, "")));
  const cellsOf = (cells) => cells.map((cell, column) => h("td", style(column), cell));
  const body = rows.map((cells, index) => h("tr", { class: rowClasses[index] }, cellsOf(cells)));
  return h("div", { class: "scrolls" }, h("table", null, h("thead", null, h("tr", null, head)), h("tbody", null, body)));
}

export const SIGNS = { pass: "✓", fail: "✕", inconclusive: "?" };

export const verdict = (word) => h("span", { class: `verdict ${word}` }, `${SIGNS[word] ?? ""} ${word.toUpperCase()}`);
export const jobName = (job, kinds) => `${job.id} · ${kinds[job.kind] ?? job.kind}`;
export const megahertz = (hertz) => (hertz / 1e6).toFixed(3);
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** As 2027-03-01 08:00, in the browser's time zone. */
export const moment = (text) => new Date(text).toLocaleString("sv-SE").slice(0, 16);

const MOST_NOTICES = 3;

/** Good news goes away by itself; an error stays until it is closed. */
export function notify(text, kind = "good") {
  const notices = document.getElementById("notices");
  const close = h("button", { type: "button", "aria-label": "Close", onclick: () => notice.remove() }, "✕");
  const notice = h("div", { class: `note ${kind}` }, h("span", null, text), close);
  notices.append(notice);
  if (notices.children.length > MOST_NOTICES) notices.firstChild.remove();
  if (kind === "good") setTimeout(() => notice.remove(), 5000);
}

/** Returns a function that shows what `load` gives, or its error, unless a later load has begun meanwhile. */
export function loader(element) {
  let latest = 0;
  return async (load) => {
    const number = ++latest;
    element.setAttribute("aria-busy", "true");
    let content;
    try {
      content = await load();
    } catch (error) {
      content = problem(error.message);
    }
    if (number !== latest) return;
    element.removeAttribute("aria-busy");
    show(element, content);
  };
}
