// The controls for the inputs that the console describes. `edits` gets each value that the operator changes.

import { capital, field, h, select, show, tick } from "./dom.js";

const WORDS = { H: "Horizontal", V: "Vertical", "": "–" };
const LONG = 20; // Characters, more than a field of the usual width shows.

function choicesOf(input, chosen) {
  const text = (choice) => (input.table_kind && choice ? choice : (WORDS[choice] ?? capital(choice)));
  return [...new Set([...input.choices, ...chosen])].map((choice) => [choice, text(choice)]);
}

function many(input, value, change) {
  const boxes = [];
  const changed = () => change(boxes.filter((box) => box.checked).map((box) => box.value));
  const ticks = choicesOf(input, value).map(([choice, text]) => {
    boxes.push(h("input", { type: "checkbox", value: choice, checked: value.includes(choice), onchange: changed }));
    return tick(boxes.at(-1), text);
  });
  const choices = h("div", { class: "ticks" }, ticks);
  return h(
    "fieldset",
    { class: "field" },
    h("legend", null, input.label),
    choices,
    input.help && h("small", null, input.help),
  );
}

/** A library can hold hundreds, so only those that are chosen are listed. */
function tables(input, value, change) {
  const [list, adding] = [h("div", { class: "chosen" }), h("select")];
  let chosen = value;

  function rebuild() {
    function chip(name) {
      const onclick = () => choose(chosen.filter((other) => other !== name));
      return h("button", { type: "button", "aria-label": `Remove ${name} from ${input.label}`, onclick }, name, " ✕");
    }
    show(list, chosen.map(chip));
    const others = input.choices.filter((name) => !chosen.includes(name));
    const invitation = input.choices.length ? "Choose …" : "None in the library";
    const options = others.map((name) => h("option", { value: name }, name));
    show(adding, h("option", { value: "" }, chosen.length ? "Add another …" : invitation), options);
  }

  function choose(next) {
    chosen = next;
    change(chosen);
    rebuild();
    adding.focus();
  }

  // On a closed list an arrow key would choose the next table at once, so it opens the list.
  adding.addEventListener("keydown", (event) => {
    if (!event.key.startsWith("Arrow") || !adding.showPicker) return;
    event.preventDefault();
    adding.showPicker();
  });
  adding.addEventListener("change", () => adding.value && choose([...chosen, adding.value]));
  rebuild();
  const element = field(input.label, adding, input.help);
  adding.before(list);
  return element;
}

function rows(input, value, change) {
  const all = structuredClone(value);
  const list = h("div");
  const rebuild = () => show(list, all.map(oneRow));
  const alter = (alteration) => () => {
    alteration();
    change(all);
    rebuild();
  };
  function oneRow(cells, index) {
    const remove = h(
      "button",
      { type: "button", onclick: alter(() => all.splice(index, 1)) },
      `Remove row ${index + 1}`,
    );
    const columns = input.columns.map((column) => control(column, cells, () => change(all)));
    return h("div", { class: "fields inset" }, columns, h("div", null, remove));
  }
  rebuild();
  const add = h("button", { type: "button", onclick: alter(() => all.push({})) }, "Add a row");
  return h(
    "fieldset",
    { class: "field wide" },
    h("legend", null, input.label),
    h("small", null, input.help),
    list,
    h("div", null, add),
  );
}

export function control(input, edits, onEdit) {
  const value = edits[input.key] ?? input.value;
  const change = (next) => {
    edits[input.key] = next;
    onEdit();
  };
  if (input.widget === "many") return many(input, value, change);
  if (input.widget === "tables") return tables(input, value, change);
  if (input.widget === "rows") return rows(input, value, change);
  if (input.widget === "switch") {
    const box = h("input", { type: "checkbox", checked: value, onchange: () => change(box.checked) });
    return h("div", { class: "field switch" }, tick(box, input.label), input.help && h("small", null, input.help));
  }
  let element = h("input", {
    type: input.widget === "date" ? "date" : "text",
    autocomplete: "off",
    spellcheck: "false",
  });
  if (input.widget === "one") element = select(choicesOf(input, [value]));
  if (input.widget === "lines") element = h("textarea", { rows: 2 });
  element.value = value;
  element.addEventListener("input", () => change(element.value));
  const labelled = field(input.label, element, input.help);
  labelled.classList.toggle("double", input.widget === "lines" || (input.widget === "text" && value.length > LONG));
  return labelled;
}
