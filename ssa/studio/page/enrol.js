// Reading sentences aloud.

import { describeGain, drawCurve } from "./curve.js";
import { byId, element, play, setText, show, showProblem } from "./dom.js";
import { Recorder } from "./recorder.js";
import { address, request, send } from "./server.js";

let reading = null; // as the server last told it
let chosen = null; // the name of the take that is looked at; null for the latest
let refused = null; // the last take, with its audio, if it was not used
let target = null; // what is being recorded or checked: its text, and as `again` any take that it replaces
let isChecking = false;

const recorder = new Recorder(byId("record"), byId("level"), { onChange: follow, onRecorded: submit });
const current = () => refused ?? reading.takes.find((take) => take.name === chosen) ?? reading.takes.at(-1);
export const isBusy = () => recorder.state !== "idle";

function follow() {
  if (recorder.state === "starting") target ??= { text: reading.sentence };
  if (recorder.state === "idle" && !isChecking) target = null;
  render();
}

async function submit(audio, trust = false) {
  isChecking = true;
  render();
  try {
    const { take } = await send(address("takes", { ...target, trust }), audio);
    [chosen, refused] = take.name ? [take.name, null] : [null, { ...take, audio, again: target.again }];
  } catch (error) {
    showProblem(error.message);
  }
  [isChecking, target] = [false, null];
  render();
}

function prompt() {
  if (isChecking) return "Saving and checking…";
  if (recorder.state === "recording") return "Recording. Read it now, and then stop";
  if (!reading.sentence && !target) return "All the sentences have been read";
  return `Sentence ${reading.takes.length + 1} for ${reading.speaker}`;
}

function renderTake(take, isFree) {
  const place = reading.takes.indexOf(take);
  setText("verdict", take.name ? `Take ${place + 1} is saved` : "That take is not used");
  const words = take.words.length ? take.words : [[take.text, true]];
  byId("heard").replaceChildren(...words.flatMap(([word, heard]) => [heard ? word : element("mark", word), " "]));
  if (byId("faults").textContent !== take.faults.join("")) {
    byId("faults").replaceChildren(...take.faults.map((fault) => element("li", fault)));
  }
  show("keep", !take.name);
  for (const id of ["listen", "retake", "keep"]) byId(id).disabled = !isFree;
  byId("earlier-take").disabled = !isFree || place === 0 || !reading.takes.length;
  byId("later-take").disabled = !isFree || place < 0 || place === reading.takes.length - 1;
}

function renderProgress() {
  const points = reading.takes.map((take) => take.accuracy).filter(Boolean);
  show("progress", points.length);
  if (points.length) drawCurve(byId("curve"), points);
  setText("gain", describeGain(points));
  show("weak-line", reading.weak.length);
  const sounds = reading.weak.map(([phone, word], n) => [n ? ", " : "", element("b", phone), " in ", element("bdi", word)]);
  byId("weak").replaceChildren(...sounds.flat());
}

export function render(state) {
  reading = state ? state.reading : reading;
  show("no-pool", !reading);
  show("reading", reading);
  if (!reading) return;
  const isFree = !isBusy() && !isChecking;
  setText("prompt", prompt());
  setText("sentence", target?.text ?? reading.sentence ?? "Thank you. Add sentences to the pool to go on.");
  byId("record").disabled = recorder.state !== "recording" && !(isFree && reading.sentence);
  byId("skip").disabled = !isFree || !reading.sentence;
  show("skip", recorder.state !== "recording");
  show("cancel", recorder.state === "recording");
  show("last", current());
  if (current()) renderTake(current(), isFree);
  renderProgress();
}

function aimAt(take) {
  target = { text: take.text, again: take.name ?? take.again };
}

function step(by) {
  const place = refused ? reading.takes.length : reading.takes.indexOf(current());
  [chosen, refused] = [reading.takes[place + by].name, null];
  render();
}

byId("skip").onclick = () => request(address("skip", { text: reading.sentence }), "").catch((e) => showProblem(e.message));
byId("cancel").onclick = () => recorder.cancel();
byId("listen").onclick = () => play(current().audio ?? address("take.wav", { name: current().name, at: Date.now() }));
byId("earlier-take").onclick = () => step(-1);
byId("later-take").onclick = () => step(1);
byId("retake").onclick = () => {
  aimAt(current());
  recorder.start();
};
byId("keep").onclick = () => {
  aimAt(refused);
  submit(refused.audio, true);
};
