// What the rack is doing now.

import { capital, card, h, jobName, moment, quiet, row, setText, table, verdict, whenChanged } from "../dom.js";
import { siteDrawing } from "../plots/drawing.js";
import { afterEvents, ask, now } from "../link.js";
import { tracePlot } from "../plots/trace.js";
import { queueCard } from "./queue.js";

function legend(trace) {
  if (!trace) return "The trace appears here with a job's first sweep.";
  const isCurrent = now.rack.job?.id === trace.job && now.rack.job.step === trace.title && !now.rack.prompt;
  const parts = [isCurrent ? "This step, so far" : `An earlier step of job ${trace.job}, as far as it got: ${trace.title}`];
  if (isCurrent && now.rack.job.kind === "nsa") parts.push("the deviation falls as the scan finds each maximum");
  if (trace.tolerance_db) parts.push(`dashed: tolerance of ±${trace.tolerance_db} dB`);
  if (trace.limit_db) parts.push("dashed: limit");
  return parts.join(" · ");
}

const outcome = (job) => (job.verdict ? verdict(job.verdict) : h("b", null, capital(job.state)));

function latestJobs(jobs, kinds) {
  const name = (job) => (job.verdict ? h("a", { href: `#results/${job.id}` }, jobName(job, kinds)) : jobName(job, kinds));
  const rows = jobs.map((job) => [[name(job), h("small", null, job.label)], outcome(job)]);
  return jobs.length ? table(["Job", "Outcome"], rows) : quiet("None has ended yet.");
}

/** A job that has failed leaves the queue without a result, so this is where the operator learns why. */
function lastOutcome(job) {
  if (!job) return row(h("a", { class: "button primary", href: "#run" }, "Set up a job"));
  const next = job.verdict
    ? h("a", { class: "button", href: `#results/${job.id}` }, "Open the result")
    : h("a", { class: "button", href: `#run/${job.id}` }, "Run again");
  const ended = h("b", null, `Job ${job.id} ended ${moment(job.finished_at)}`);
  return [row(ended, outcome(job), next), job.message && h("p", null, job.message)];
}

/** What the rack does without a job. A fault and a prompt stand above the view. */
function doing({ fault, prompt, state, message, interrupted, held, queued, queue_paused }) {
  if (fault || prompt) return "";
  if (state !== "idle") return message;
  const waiting = [...interrupted, ...held];
  if (waiting.length) return `Waiting for Resume, in the queue: job ${waiting.join(", ")}.`;
  return queued && queue_paused ? "The queue is paused." : "";
}

export function liveView(about) {
  const [heading, step, left, caption] = [h("h2"), h("p", { class: "step" }), h("p", { class: "left" }), quiet("")];
  const [mast, turntable] = [h("dd"), h("dd")];
  const bar = h("progress", { "aria-label": "Steps done" });
  const [plot, drawing, queue, latest] = [tracePlot(), siteDrawing(), queueCard(about), h("div")];
  const last = h("div", { class: "stack" });
  const showLatest = whenChanged(latest, (jobs) => latestJobs(jobs, about.job_kinds));
  const showLast = whenChanged(last, lastOutcome);
  let [ended, lastRunning] = [[], null];
  const updateLatest = afterEvents(async () => {
    ended = await ask("latest-jobs");
    showLatest(ended);
    showLast(ended[0] ?? null);
  });
  const positions = h("dl", { class: "positions" }, h("dt", null, "Mast"), mast, h("dt", null, "Turntable"), turntable);
  const job = h(
    "section",
    { class: "card" },
    h("div", { class: "caption" }, heading, left),
    step,
    last,
    bar,
    plot.element,
    caption,
  );

  function update() {
    const { rack, trace } = now;
    const running = rack.job;
    const isPlanned = running && running.step !== "starting";
    setText(heading, running ? `Job ${jobName(running, about.job_kinds)}` : "No job is running");
    setText(step, isPlanned ? `Step ${running.steps_done + 1} of ${running.steps_total}: ${running.step}` : doing(rack));
    lastRunning = running?.id ?? lastRunning;
    // An earlier job's verdict must not stand where that of the job which has just run is looked for.
    const isOutdated = lastRunning !== null && !ended.some((one) => one.id === lastRunning);
    last.hidden = Boolean(running) || isOutdated || rack.interrupted.length > 0;
    setText(left, isPlanned && rack.left_text ? `about ${rack.left_text} left` : "");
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
  const cards = [job, card("Site", drawing.element, positions), queue.element, card("Latest jobs", latest)];
  return { element: h("div", { class: "columns live" }, cards), update };
}
