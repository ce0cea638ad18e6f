// Finding jobs. The address says what is open: #results/7, or #results/7/9 for a comparison.

import {
  capital,
  card,
  field,
  h,
  jobName,
  loader,
  moment,
  problem,
  quiet,
  row,
  select,
  show,
  table,
  verdict,
  whenChanged,
} from "../dom.js";
import { afterEvents, ask, button, fetchJson } from "../link.js";
import { comparisonPage, resultPage } from "./result.js";

function searchCard(kinds) {
  const words = h("input", { type: "search", placeholder: "Label, project, customer or item" });
  const kind = select([["", "Any"], ...Object.entries(kinds)], { onchange: () => find() });
  const [list, paging] = [h("div", { class: "jobs" }), row()];
  const chosen = new Set();
  let wanted = {};

  function compare() {
    const jobs = [...chosen].sort((one, other) => one - other);
    if (jobs.length !== 2) throw new Error(`Tick two results to compare. Ticked now: ${jobs.join(", ") || "none"}.`);
    location.hash = `#results/${jobs.join("/")}`;
  }

  function jobRow(job) {
    const name = jobName(job, kinds);
    const onchange = (event) => (event.target.checked ? chosen.add(job.id) : chosen.delete(job.id));
    const box = h("input", {
      type: "checkbox",
      checked: chosen.has(job.id),
      "aria-label": `Compare job ${job.id}`,
      onchange,
    });
    const about = [job.label, job.project, job.customer, job.item].filter(Boolean).join(" · ");
    const title = job.verdict ? h("a", { href: `#results/${job.id}` }, name) : name;
    const outcome = job.verdict ? [verdict(job.verdict), h("small", null, job.approved ? "approved" : "draft")] : null;
    const time = moment(job.finished_at ?? job.submitted_at).replaceAll("-", "\u2011"); // A hyphen that breaks no line.
    return [
      job.verdict && box,
      [title, h("small", null, about), h("small", null, job.message), h("small", { class: "narrow-only" }, time)],
      outcome ?? capital(job.state),
      time,
    ];
  }

  const showList = whenChanged(list, ({ jobs, error }) => {
    if (error) return problem(error);
    return jobs.length ? table(["", "Job", "Verdict", "Time"], jobs.map(jobRow)) : quiet("No job is found.");
  });
  const showPaging = whenChanged(paging, ({ next, before }) => [
    button("Compare the two ticked", compare),
    before && button("Newest", () => turnTo(null)),
    next && button("Older", () => turnTo(next)),
  ]);

  async function load() {
    const asked = wanted;
    const page = await ask("jobs", asked);
    if (asked !== wanted) return;
    const shown = (job) => ({ ...job, steps_done: 0, message: job.state === "failed" ? job.message : "" });
    showList({ jobs: page.jobs.map(shown) });
    showPaging({ next: page.next, before: wanted.before });
  }

  function turnTo(before) {
    wanted = { ...wanted, before };
    return load().catch((error) => showList({ error: error.message }));
  }

  function find() {
    wanted = { search: words.value, kind: kind.value };
    return turnTo(null);
  }

  const finding = button("Find", find, { type: "submit" });
  const form = h("form", { class: "row", role: "search" }, field("Search", words), field("Kind", kind), finding);
  return { element: card("Results", form, list, paging), update: afterEvents(load) };
}

export function resultsView(about) {
  const search = searchCard(about.job_kinds);
  const page = h("div", { class: "stack" });
  const opened = h("div", { class: "stack" }, h("a", { href: "#results" }, "‹ All results"), page);
  const load = loader(page);

  let shown = null;

  function open(...parts) {
    shown = null;
    const [first, second] = parts.map(Number).filter((id) => Number.isInteger(id) && id > 0);
    [search.element.hidden, opened.hidden] = [Boolean(first), !first];
    show(page, quiet("Loading …"));
    load(async () => {
      if (second) return comparisonPage(await fetchJson(`compare/${first}/${second}`));
      if (!first) return null;
      const result = await fetchJson(`result/${first}`);
      if (location.hash === `#results/${first}`) shown = result;
      return resultPage(result, about.job_kinds, () => open(first));
    });
  }

  /** Somebody else may approve or amend the result that is open. */
  const keepCurrent = afterEvents(async () => {
    const result = shown;
    const [job] = (await ask("jobs", { before: result.id + 1, limit: 1 })).jobs;
    const differs = job.verdict !== result.verdict || job.approved !== Boolean(result.approval);
    if (differs && result === shown) open(result.id);
  });

  function update() {
    if (!search.element.hidden) search.update();
    else if (shown) keepCurrent();
  }
  return {
    element: h("div", null, search.element, opened),
    open,
    update,
  };
}
