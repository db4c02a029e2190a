// Correcting drafts. The stretch on the screen stays as it is while the others are refreshed.

import { byId, counted, element, play, setText, show, showProblem } from "./dom.js";
import { address, corpus, send } from "./server.js";

const DOUBT = 0.8;
const UNSAVED = `typing-${corpus}`; // what is being typed outlives a reload

let correcting = null;
let current = null;
let isSaving = false;
const passed = []; // stretches that were skipped

const overlap = (a, b) =>
  a.recording === b.recording && a.speaker === b.speaker && Math.min(a.end, b.end) - Math.max(a.start, b.start) > 0.1;
const source = (path) => address(path, { ...current, words: null, text: null, draft: null });
const clock = (time) => `${Math.floor(time / 60)}:${(time % 60).toFixed(1).padStart(4, "0")}`;
const remember = () => sessionStorage.setItem(UNSAVED, JSON.stringify(current && [current, byId("text").value]));
const isEdited = () => current && byId("text").value !== (current.text || current.draft);

function boundary([word, start, end, confidence]) {
  const box = Object.assign(element("span", word, confidence < DOUBT ? "doubtful" : ""), { dir: "auto", title: word });
  const percent = (seconds) => `${(100 * seconds) / (current.end - current.start)}%`;
  Object.assign(box.style, { left: percent(start - current.start), width: percent(end - start) });
  return box;
}

function open(stretch, text = stretch?.text || stretch?.draft) {
  current = stretch ?? null;
  show("stretch", current);
  if (current) {
    const times = `, ${clock(current.start)} to ${clock(current.end)}`;
    byId("place").replaceChildren(element("bdi", [current.recording, current.speaker].filter(Boolean).join(", ")), times);
    byId("picture").src = source("stretch.jpg");
    byId("boundaries").replaceChildren(...(current.words ?? []).map(boundary));
    byId("text").value = text;
    enter();
  }
  remember();
}

export function enter() {
  if (!current || byId("correct").hidden) return;
  byId("text").focus();
  play(source("stretch.wav"));
}

const best = () => correcting.stretches.find((stretch) => !passed.some((other) => overlap(stretch, other)));
const placeAmongDone = () => correcting.latest.findIndex((done) => current && overlap(done, current));

function emptiness() {
  if (!correcting) return "There is nothing to correct. Put recordings without transcripts in the data folder, and start the studio again.";
  return passed.length ? "Only skipped stretches are left. Load the page again to see them." : "Every stretch has been corrected.";
}

export function render(state) {
  const isFirst = !correcting;
  correcting = state.correcting;
  if (correcting && isFirst) {
    const [stretch, text] = JSON.parse(sessionStorage.getItem(UNSAVED)) ?? [];
    const isSaved = correcting.latest.some((done) => stretch && overlap(done, stretch) && done.text === text.trim());
    if (stretch && !isSaved && text !== (stretch.text || stretch.draft)) open(stretch, text);
  }
  if (correcting && !current) open(best());
  show("nothing-to-correct", !current);
  setText("nothing-to-correct", emptiness());
  show("tally", correcting);
  if (!correcting) return;
  const done = `${counted(correcting.done, "stretch", "stretches")} saved, ${Math.round(correcting.seconds)} s in all.`;
  const left = `About ${counted(correcting.errors, "word error")} left.`;
  setText("totals", `${done} ${state.is_learning ? "Learning from them…" : left}`);
  byId("back").disabled = !correcting.latest.length || placeAmongDone() === 0;
}

async function save(text) {
  if (isSaving) return;
  isSaving = byId("text").readOnly = true;
  try {
    const { state } = await send("corrections", JSON.stringify({ ...current, words: null, text }));
    showProblem();
    open(best());
    render(state);
  } catch (error) {
    showProblem(error.message);
  }
  isSaving = byId("text").readOnly = false;
}

byId("text").oninput = remember;
byId("save").onclick = () => save(byId("text").value);
byId("no-speech").onclick = () => save("");
byId("play").onclick = enter;
byId("pass").onclick = () => {
  if (isEdited() && !confirm("Skip this stretch, and drop what you typed?")) return;
  passed.push(current);
  open(best());
  show("nothing-to-correct", !current);
};
byId("back").onclick = () => {
  const earlier = correcting.latest.at(placeAmongDone() < 0 ? -1 : placeAmongDone() - 1);
  if (isEdited() && !confirm("Go back, and drop what you typed?")) return;
  open(earlier, earlier.text);
  show("nothing-to-correct", false);
  byId("back").disabled = placeAmongDone() === 0;
};
