// One result, and the comparison of two.

import { card, caution, field, h, moment, notify, quiet, row, table, verdict } from "../dom.js";
import { button, command, commandButton, post } from "../link.js";
import { figure } from "../plots.js";

const FILES = { pdf: "Report (PDF)", html: "Report (HTML)", csv: "Table (CSV)", xlsx: "Table (Excel)", zip: "Archive" };

async function download(result, ending) {
  const reply = await post(`download/${result.id}/${result.revision}/${ending}`);
  const { name, warnings } = JSON.parse(reply.headers.get("siterack-file"));
  const href = URL.createObjectURL(await reply.blob());
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
  warnings.forEach((warning) => notify(warning, "warn"));
}

function approval(result, reload) {
  if (result.approval) return h("p", null, `✓ Approved by ${result.approval.name}, ${moment(result.approval.at)}.`);
  const name = h("input", { type: "text", autocomplete: "name" });
  async function approve() {
    if (!name.value.trim()) throw new Error("Give the name of who approves it, as the report is to say.");
    await command("result.approve", { id: result.id, name: name.value.trim(), revision: result.revision });
    reload();
  }
  const form = row(field("Approved by", name), commandButton(`Approve revision ${result.revision}`, approve));
  return [quiet("This is a draft. Once approved, it never changes."), form];
}

function claim({ shown, claim, evidence }) {
  const heading = h("b", null, `${shown ? "✓ Shown" : "✕ NOT SHOWN"}: ${claim}`);
  return h("li", { class: !shown && "not-shown" }, heading, h("small", null, evidence));
}

const paragraphs = (texts) => texts.map((text) => h("p", null, text));
const simulated = (isSimulated) => isSimulated && h("span", { class: "tag" }, "SIMULATED DATA");
const figures = (charts) =>
  charts.length > 0 &&
  h(
    "section",
    { class: "card" },
    charts.map((chart) => figure(chart)),
  );

function listing({ caption, headings, rows, note }) {
  return card(caption, table(headings, rows), note && quiet(note));
}

export function resultPage(result, kinds, reload) {
  const title = h("h2", null, `Job ${result.id} · ${kinds[result.kind] ?? result.kind}`);
  const head = h(
    "section",
    { class: `card outcome ${result.verdict}` },
    row(verdict(result.verdict), title, simulated(result.simulated)),
    h("p", { class: "step" }, result.summary),
    result.cautions.map(caution),
  );
  const facts = Object.entries(result.facts).map(([name, text]) => [h("dt", null, name), h("dd", null, text)]);
  const main = [
    figures(result.charts),
    result.tables.map(listing),
    result.shown.length > 0 && card("What a pass rests on", h("ul", { class: "claims" }, result.shown.map(claim))),
  ];
  const side = [
    card("Downloads", row(Object.entries(FILES).map(([ending, text]) => button(text, () => download(result, ending))))),
    card("Approval", approval(result, reload)),
    card("Details", h("dl", null, facts)),
    result.notes.length > 0 && card("Notes", paragraphs(result.notes)),
  ];
  return [
    head,
    h(
      "div",
      { class: "columns unequal" },
      [main, side].map((cards) => h("div", { class: "stack" }, cards)),
    ),
  ];
}

export function comparisonPage(comparison) {
  const title = row(h("h2", null, comparison.title), simulated(comparison.simulated));
  const head = h("section", { class: "card" }, title, comparison.cautions.map(caution));
  return [head, figures(comparison.charts), comparison.tables.map(listing)];
}
