// Reading sentences aloud.

import { describeGain, drawCurve, FEWEST } from "./curve.js";
import { byId, element, isolated, reporting, setChildren, setText, show, showProblem } from "./dom.js";
import { play } from "./player.js";
import { Recorder } from "./recorder.js";
import { address, request, send, state } from "./server.js";

let reading = null; // as the server last told it
let chosen = null; // the name of the take that is looked at; null for the latest
let refused = null; // the last take, with its audio, if it was not used
let target = null; // what is being recorded or checked: its text, and as `again` any take that it replaces
let faulty = null; // the last take's text and name, if it should be recorded again before the next sentence
let isChecking = false;

const recorder = new Recorder(byId("record"), byId("level"), { onChange: follow, onRecorded: submit });
const current = () => refused ?? reading.takes.find((take) => take.name === chosen) ?? reading.takes.at(-1);
export const isBusy = () => recorder.state !== "idle";

function follow() {
  if (recorder.state === "starting") target ??= faulty ?? { text: reading.sentence };
  if (recorder.state === "idle" && !isChecking) target = null;
  render();
}

async function submit(audio, trust = false) {
  isChecking = true;
  render();
  try {
    const { take } = await send(address("takes", { ...target, trust, once: true }), audio);
    [chosen, refused] = take.name ? [take.name, null] : [null, { ...take, audio, again: target.again, trust }];
    faulty = take.faults.length && !(trust && take.name) ? { text: take.text, again: take.name ?? target.again } : null;
  } catch (error) {
    showProblem(error.message);
  }
  [isChecking, target] = [false, null];
  render();
}

function prompt() {
  if (isChecking) return "Saving and checking…";
  if (recorder.state === "recording") return "Recording. Read it now, and then stop";
  if (faulty) return "Read this sentence again";
  if (!reading.sentence && !target) return "All the sentences have been read";
  return `Sentence ${reading.takes.length + 1} for ${reading.speaker}`;
}

function renderTake(take, isFree) {
  const place = reading.takes.indexOf(take);
  setText("verdict", take.name ? `Take ${place + 1} is saved` : "That take is not used");
  const words = take.words.length ? take.words : [[take.text, true]];
  byId("heard").replaceChildren(...words.flatMap(([word, heard]) => [heard ? word : element("mark", word), " "]));
  setChildren("faults", take.faults, (fault) => element("li", fault));
  show("keep", !take.name && !take.trust);
  show("remove", take.name);
  for (const id of ["listen", "retake", "keep", "remove"]) byId(id).disabled = !isFree;
  byId("earlier-take").disabled = !isFree || place === 0 || !reading.takes.length;
  byId("later-take").disabled = !isFree || place < 0 || place === reading.takes.length - 1;
}

function renderProgress() {
  const accuracies = reading.takes.map((take) => take.accuracy).filter(Boolean);
  const points = accuracies.slice(1).map((pair) => pair.map((accuracy) => Math.max(accuracy, 0)));
  show("progress", accuracies.length);
  show("gain-chart", points.length >= FEWEST);
  if (points.length >= FEWEST) drawCurve(byId("curve"), points);
  setText("gain", describeGain(points));
  show("weak-line", reading.weak.length);
  const sounds = reading.weak.map(([phone, word], n) => [n ? ", " : "", element("b", phone), " in ", isolated(word)]);
  byId("weak").replaceChildren(...sounds.flat());
}

export function render() {
  reading = state.reading;
  show("no-reader", !reading);
  show("reading", reading);
  if (!reading) return;
  const isFree = !isBusy() && !isChecking;
  setText("prompt", prompt());
  setText("sentence", (target ?? faulty)?.text ?? reading.sentence ?? "Thank you. Add sentences to the pool to go on.");
  byId("record").disabled = recorder.state !== "recording" && !(isFree && (faulty || reading.sentence));
  byId("skip").disabled = !isFree || !(faulty || reading.sentence);
  byId("skip").firstElementChild.textContent = faulty?.again ? "Go on" : "Skip";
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

byId("skip").onclick = reporting(async () => {
  const { text, again } = faulty ?? { text: reading.sentence };
  faulty = refused = null;
  if (!again) await request(address("skip", { text }), "");
  render();
});
byId("remove").onclick = reporting(async () => {
  if (!confirm("Remove this take? Its file is kept in the studio's folder of earlier versions.")) return;
  faulty = null;
  await request(address("takes/remove", { name: current().name }), "");
});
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
