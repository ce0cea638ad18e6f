// What the rack is doing now.

import { capital, card, h, quiet, setText, table, verdict, whenChanged } from "../dom.js";
import { siteDrawing } from "../drawing.js";
import { afterEvents, ask, now } from "../link.js";
import { tracePlot } from "../trace.js";
import { queueCard } from "./queue.js";

function legend(trace) {
  if (!trace) return "The trace appears here with a job's first sweep.";
  const isCurrent = now.rack.job?.id === trace.job && now.rack.job.step === trace.title && !now.rack.prompt;
  const parts = [`${capital(trace.quantity)}, so far`];
  if (trace.tolerance_db) parts.push(`dashed: tolerance of ±${trace.tolerance_db} dB`);
  if (trace.limit_db) parts.push("dashed: limit");
  if (!isCurrent) parts.push(`an earlier sweep, of job ${trace.job}: ${trace.title}`);
  return parts.join(" · ");
}

function latestResults(jobs, kinds) {
  const link = (job) => h("a", { href: `#results/${job.id}` }, `${job.id} · ${kinds[job.kind] ?? job.kind}`);
  const rows = jobs.map((job) => [[link(job), h("small", null, job.label)], verdict(job.verdict)]);
  return jobs.length ? table(["Job", "Verdict"], rows) : quiet("There is none yet.");
}

export function liveView(about) {
  const [heading, step, left, caption] = [h("h2"), h("p", { class: "step" }), h("p", { class: "left" }), quiet("")];
  const [mast, turntable] = [h("dd"), h("dd")];
  const bar = h("progress", { "aria-label": "Steps done" });
  const [plot, drawing, queue, latest] = [tracePlot(), siteDrawing(), queueCard(about), h("div")];
  const showLatest = whenChanged(latest, (jobs) => latestResults(jobs, about.job_kinds));
  const updateLatest = afterEvents(async () => showLatest((await ask("jobs", { state: "done", limit: 3 })).jobs));
  const positions = h("dl", { class: "positions" }, h("dt", null, "Mast"), mast, h("dt", null, "Turntable"), turntable);
  const job = h(
    "section",
    { class: "card" },
    h("div", { class: "caption" }, heading, left),
    step,
    bar,
    plot.element,
    caption,
  );

  function update() {
    const { rack, trace } = now;
    const running = rack.job;
    const isPlanned = running && running.step !== "starting";
    const otherwise = rack.fault || rack.prompt ? "" : rack.message; // Those two stand above the view.
    setText(
      heading,
      running ? `Job ${running.id} · ${about.job_kinds[running.kind] ?? running.kind}` : "No job is running",
    );
    setText(step, isPlanned ? `Step ${running.steps_done + 1} of ${running.steps_total}: ${running.step}` : otherwise);
    setText(left, isPlanned ? `about ${rack.left_text} left` : "");
    bar.hidden = !running;
    bar.value = running?.steps_total ? running.steps_done / running.steps_total : 0;
    setText(mast, rack.mast_text);
    setText(turntable, rack.turntable_text);
    setText(caption, legend(trace));
    drawing.update(rack);
    plot.update(trace);
    queue.update();
    updateLatest();
  }
  const cards = [job, card("Site", drawing.element, positions), queue.element, card("Latest results", latest)];
  return { element: h("div", { class: "columns live" }, cards), update };
}
