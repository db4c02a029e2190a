// Training, and the curve that tells whether more correcting still pays.

import { add, drawFrame } from "./chart.js";
import { byId, counted, length, reporting, setText, show } from "./dom.js";
import { request, state } from "./server.js";

function outcomeOf({ minutes, errors, is_used, unused }) {
  const [before, after] = (errors ?? []).map((error) => `${error.toFixed(0)}%`);
  const when = `after ${length(60 * minutes)} of corrections`;
  if (!is_used)
    return `The model trained ${when} is not used: it got ${after} of the letters wrong, and the present one ${before}. That one goes on adapting to your corrections.`;
  const trial = errors ? ` In a trial it got ${after} of the letters wrong, and the earlier one ${before}.` : "";
  return `The drafts come from the model trained ${when}.${trial}${unused ? ` It could not learn from ${counted(unused, "turn")}.` : ""}`;
}

function status({ is_running, has_model, seconds, enough, outcomes }) {
  if (is_running) return "A new model is being trained. You can go on transcribing.";
  if (outcomes.length) return outcomeOf(outcomes.at(-1));
  const now = has_model
    ? "The model adapts to each speaker as you correct."
    : "There is no model of this language yet, so the turns are empty.";
  if (seconds < enough)
    return `${now} A new one can be trained after ${length(enough - seconds)} more of transcribed speech.`;
  return `${now} There is now ${length(seconds)} of transcribed speech, enough to train one. Ten minutes make a far better one.`;
}

function trend(curve) {
  const [[, earlier, doubt], [, error, margin]] = [curve[Math.floor((curve.length - 1) / 2)], curve.at(-1)];
  const now = `In the latest turns, ${error.toFixed(0)}% of the letters had to be corrected, give or take ${margin.toFixed(0)}.`;
  if (curve.length < 4) return now;
  if (earlier - error > Math.hypot(doubt, margin))
    return `${now} That is down from ${earlier.toFixed(0)}% halfway, so the work still pays.`;
  return `${now} That is not clearly less than halfway. If training again does not lower it, more work improves the drafts little.`;
}

function drawErrors(svg, curve, outcomes) {
  const highest = Math.min(100, 20 * Math.ceil(Math.max(1, ...curve.map(([, error, margin]) => error + margin)) / 20));
  const trained = outcomes.filter((outcome) => outcome.is_used).map((outcome) => outcome.minutes);
  const { x, y } = drawFrame(svg, [0, Math.max(2, curve.at(-1)[0], ...trained)], [0, highest], " min");
  for (const minutes of trained) {
    add(svg, "line", { x1: x(minutes), x2: x(minutes), y1: y(0), y2: y(highest), class: "event" });
    add(svg, "text", { x: x(minutes) - 4, y: y(0) - 4, "text-anchor": "end" }, "trained");
  }
  const group = add(svg, "g", { class: "adapted" });
  add(group, "polyline", { points: curve.map(([minutes, error]) => [x(minutes), y(error)]).join(" ") });
  for (const [minutes, error, margin] of curve) {
    add(group, "line", {
      x1: x(minutes),
      x2: x(minutes),
      y1: y(error - margin),
      y2: y(error + margin),
      class: "margin",
    });
    add(group, "circle", { cx: x(minutes), cy: y(error), r: 3.5 });
  }
}

export function renderLearning(curve) {
  const { training } = state;
  const isEnough = training.seconds >= training.enough;
  setText("training-status", status(training));
  byId("train").disabled = training.is_running || !isEnough;
  byId("train").classList.toggle("primary", isEnough && !training.has_model);
  show("error-chart", curve.length);
  if (!curve.length) return;
  drawErrors(byId("error-curve"), curve, training.outcomes);
  setText("error-trend", trend(curve));
}

byId("train").onclick = reporting(() => request("train", ""));
