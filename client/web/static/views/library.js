// The library's tables, what falls due, and importing a file.

import {
  capital,
  card,
  caution,
  field,
  h,
  loader,
  notify,
  problem,
  quiet,
  row,
  select,
  show,
  table,
  tick,
  whenChanged,
} from "../dom.js";
import { afterEvents, ask, block, button, command, commandButton, fetchJson } from "../link.js";
import { figure } from "../plots/figure.js";

const KINDS = {
  antenna: "Antenna factors",
  maker: "Maker's antenna factors",
  cable: "Cable loss",
  preamp: "Preamplifier gain",
  coupling: "Coupling correction",
  reference: "Reference site attenuation",
  limit: "Limit line",
};
const INVITATION = "Drop a file here, or choose one: CSV, text, a workbook, Touchstone or JSON";
const SOON_DAYS = 30;

function preview(understood, stored) {
  async function store() {
    const info = await command("library.add", { table: understood.table });
    notify(`Stored the ${info.kind} ${info.name}@${info.version}.`);
    stored();
  }
  const hasDoubts = understood.doubts.length > 0;
  const storing = block(commandButton("Store in the library", store, { class: "primary" }), hasDoubts);
  const sure = h("input", { type: "checkbox", onchange: () => block(storing, !sure.checked) });
  return [
    figure(understood.chart),
    h(
      "ul",
      null,
      understood.lines.map((line) => h("li", null, line)),
    ),
    understood.doubts.map((doubt) => caution(`${capital(doubt)}. Check its unit and its column.`)),
    row(hasDoubts && tick(sure, "These values are right"), storing, quiet("Nothing is stored yet.")),
  ];
}

function importForm(tableKinds) {
  const text = (name, type = "text") => h("input", { type, name, autocomplete: "off" });
  const choice = (name, choices) => select([["", "As in the file"], ...choices.map((one) => [one, one])], { name });
  const kinds = [["", "Choose …"], ...tableKinds.map((one) => [one, KINDS[one] ?? one])];
  const common = [
    field("Kind of table", select(kinds, { name: "kind" })),
    field("Name", text("name")),
    field("Serial number", text("serial")),
    field("Calibrated on", text("calibrated_on", "date")),
    field("Due on", text("due_on", "date")),
  ];
  const reading = [
    field("Frequency unit", choice("freq_unit", ["Hz", "kHz", "MHz", "GHz"])),
    field("Value unit", text("value_unit"), "Such as dBi or uV/m, if the heading names none."),
    field("Column", text("column"), "Its name or its number."),
    field("Sign", choice("sign", ["loss", "s21"])),
    field("Cable length (m)", text("length_m"), "For a loss that is given per length."),
    field("Antenna size (m)", text("size_m"), "From tip to tip."),
    field("Polarisation", choice("polarization", ["H", "V"])),
    field("Distance (m)", text("distance_m")),
    field("Transmit height (m)", text("tx_height_m")),
    field("Made on", text("made_on"), "The site on which it was measured, or “here”. It cannot validate that site."),
    field("Note", text("note")),
  ];
  const summary = h("summary", null, "How to read it, and where it holds");
  const more = h("details", null, summary, h("div", { class: "fields" }, reading));
  return h("form", { class: "stack" }, h("div", { class: "fields" }, common), more);
}

function importCard(about) {
  let [file, typing] = [null, null];
  const form = importForm(about.table_kinds);
  const outcome = h("div", { class: "stack", "aria-live": "polite" });
  const load = loader(outcome);
  const picker = h("input", { type: "file", class: "unseen", onchange: () => take(picker.files[0]) });
  const invitation = h("span");
  const drop = h("label", { class: "drop", ondrop: (event) => take(event.dataTransfer.files[0]) }, picker, invitation);
  const mayBeFinished = () => /\.json$/i.test(file.name); // What `library show --json` writes has its own kind and name.

  async function read() {
    if (!file) return null;
    if (file.size > about.max_file_bytes) throw new Error(about.too_large);
    if (!form.elements.kind.value && !mayBeFinished()) return quiet("Choose the kind of table.");
    const options = new URLSearchParams([...new FormData(form), ["file", file.name]]);
    return preview(await fetchJson(`preview?${options}`, file), () => take(null));
  }

  /** Another file starts afresh: a serial number or a unit of the last one would be wrong for it. */
  function take(next) {
    file = next;
    form.reset();
    form.hidden = !file;
    picker.value = "";
    show(invitation, file ? file.name : INVITATION);
    if (file && !mayBeFinished()) form.elements.name.value = file.name.replace(/\.[^.]*$/, "");
    show(outcome);
    load(read);
  }

  // What is shown, and would be stored, goes as soon as a field says something else.
  form.addEventListener("input", () => {
    load(() => quiet("Reading …"));
    clearTimeout(typing);
    typing = setTimeout(() => load(read), 400);
  });
  take(null);
  return card("Import a file", drop, form, outcome);
}

function due({ due_on, days_left }) {
  if (days_left === null) return "–";
  const days = `${Math.abs(days_left)} day${Math.abs(days_left) === 1 ? "" : "s"}`;
  if (days_left < 0) return [due_on, h("b", { class: "overdue" }, `✕ expired ${days} ago`)];
  if (days_left <= SOON_DAYS)
    return [due_on, h("b", { class: "soon" }, days_left ? `! due in ${days}` : "! due today")];
  return [due_on, h("small", null, `in ${days}`)];
}

function facts(info) {
  const texts = [`${info.rows} rows.`, info.calibrated_on && `Calibrated on ${info.calibrated_on}.`];
  if (info.approval) texts.push(`Approved by ${info.approval.name}.`);
  if (info.withdrawal) texts.push(`Withdrawn by ${info.withdrawal.name}. ${info.withdrawal.reason}`);
  return quiet([...texts, info.note, info.derivation].filter(Boolean).join(" "));
}

function tablesCard() {
  const [list, shown] = [h("div"), h("div", { class: "stack" })];
  const loadTable = loader(shown);
  const words = h("input", { type: "search", placeholder: "Name, kind or serial number", oninput: () => refresh() });
  const builtIn = h("input", { type: "checkbox", onchange: () => refresh() });
  let tables = [];

  function remarks(info) {
    const states = {
      withdrawn: info.withdrawal,
      approved: info.approval,
      spot: info.spot,
      simulated: info.simulated,
      "built in": !info.version,
    };
    const parts = [KINDS[info.kind] ?? info.kind, info.serial, ...Object.keys(states).filter((state) => states[state])];
    return parts.filter(Boolean).join(" · ");
  }

  function tableRow(info) {
    const name = info.version ? `${info.name}@${info.version}` : info.name;
    async function plot() {
      const close = h("button", { type: "button", onclick: () => show(shown) }, "Close the plot");
      await loadTable(async () => [figure(await ask("table", { kind: info.kind, name })), facts(info), row(close)]);
      shown.scrollIntoView({ block: "start" });
    }
    const range = `${info.low_hz / 1e6} – ${info.high_hz / 1e6}`;
    return [[button(name, plot, { class: "link" }), h("small", null, remarks(info))], due(info), range];
  }

  const showList = whenChanged(list, (some) =>
    some.length ? table(["Table", ">Due", ">MHz"], some.map(tableRow)) : quiet("No table is found."),
  );

  /** A search also finds the limit lines that come with siterack. */
  function refresh() {
    const wanted = words.value.toLowerCase().split(" ").filter(Boolean);
    const matches = (info) => wanted.every((word) => `${info.name} ${remarks(info)}`.toLowerCase().includes(word));
    showList(tables.filter((info) => (wanted.length ? matches(info) : info.version || builtIn.checked)));
  }

  const finding = row(field("Find a table", words), tick(builtIn, "Built-in limit lines too"));
  return {
    element: card("Tables, by due date", shown, finding, list),
    showTables(all) {
      tables = all;
      refresh();
    },
  };
}

export function libraryView(about) {
  const [tables, dueDates] = [tablesCard(), h("div", { class: "stack" })];
  const dueNote = ({ ok, text }) => (ok ? h("p", null, text) : problem(text));
  const showDue = whenChanged(dueDates, (found) => found.length > 0 && card("What falls due", found.map(dueNote)));
  let dueFor = null;
  const update = afterEvents(async () => {
    const all = await ask("library");
    tables.showTables(all);
    if (dueFor === JSON.stringify(all)) return; // The daemon's whole check-up is too much for each event.
    showDue(await ask("due-dates"));
    dueFor = JSON.stringify(all);
  });
  const element = h("div", { class: "stack" }, importCard(about), dueDates, tables.element);
  return { element, update, open: () => (dueFor = null) };
}
