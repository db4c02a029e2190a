// Transcribing one turn after another. The text on the screen stays as it is while the drafts are refreshed.

import { byId, clock, counted, goTo, isolated, reporting, setChildren, setText, show, showProblem } from "../dom.js";
import { canUndo, edit, undo } from "../edits.js";
import { playStretch } from "../player.js";
import { latestOnly, request, state } from "../server.js";
import { showLetters } from "./letters.js";
import { onPick, renderList, scrollToCurrent, wordElements } from "./list.js";
import { isGiven, isOpen, load, nearest, neighbour, recording, speakers, turns, withId } from "./recording.js";
import { remember, typedIn, unsaved } from "./typing.js";
import { playOrPause, playTurn, showTurn, wasHeard } from "./waveform.js";

const PLACE = "place";
const field = byId("text");
const passed = new Set(); // the ids of turns that were offered as most worth correcting
export let current = null; // as it was when it was opened
let isWorking = false; // on an edit, or on going elsewhere

const textOf = (turn) => turn.text ?? turn.draft;
export const hasUnsaved = () => unsaved().length > 0;
export const hint = (text = "") => setText("hint", text);

function draw() {
  const done = turns.filter((turn) => !isOpen(turn)).length;
  show("transcript", recording);
  show("editor", current);
  show("no-turn", !current);
  const nothing = state.is_learning ? "The turns are being found." : "No speech was found here. You can add turns yourself.";
  setText("no-turn", recording || state.is_learning ? nothing : "There is nothing to transcribe. Put recordings into the folder.");
  if (!recording) return;
  byId("recording-name").replaceChildren(isolated(recording.name), `: ${done} of ${counted(turns.length, "turn")} done`);
  setChildren("speakers", speakers, (name) => new Option(name));
  byId("undo").disabled = !canUndo();
  renderList(turns, current);
}

function usualHint(turn) {
  if (isGiven(turn)) return "This turn is from the recording's own transcript file. Change it there.";
  const { has_model, is_running, seconds, enough } = state.training;
  return !has_model && !is_running && seconds >= enough ? "There is enough to train a first model now, under Recordings." : "";
}

export function open(turn, { play = true, focus = true } = {}) {
  current = turn ?? null;
  draw();
  if (!current) return;
  sessionStorage.setItem(PLACE, JSON.stringify([turn.recording, (turn.start + turn.end) / 2]));
  const kind = isOpen(turn) ? (turn.draft ? "Draft" : "Open turn") : turn.text ? "Saved" : "Saved as no speech";
  byId("place").replaceChildren(`${kind}, ${clock(turn.start)} to ${clock(turn.end)}, `, isolated(turn.speaker || "speaker not known yet"));
  byId("words").replaceChildren(...wordElements(turn));
  if (field.value !== (typedIn(turn) ?? textOf(turn))) field.value = typedIn(turn) ?? textOf(turn);
  field.readOnly = byId("shape").disabled = byId("save").disabled = byId("no-speech").disabled = isGiven(turn);
  Object.assign(byId("position"), { max: recording.seconds, value: turn.start, step: recording.seconds / 200 });
  dispatchEvent(new Event("turn"));
  showTurn(turn, turns, recording.seconds, !isGiven(turn));
  if (!focus) return;
  if (isOpen(turn) && state.is_learning) refresh().catch(() => {}); // which tells the server what to draft first
  hint(usualHint(turn));
  scrollToCurrent();
  field.focus({ preventScroll: true });
  if (play) playTurn();
}

const saving = (turn, text) =>
  edit({ action: "text", recording: turn.recording, remove: [turn.id], add: [{ like: turn.id, text, draft: turn.draft }] });

// What was typed in a turn that has been replaced goes to its successor, or else to the server as a conflict.
async function followTyping() {
  for (const { turn, text } of unsaved().filter(({ turn }) => turn.recording === recording.id && !withId(turn.id))) {
    const same = turns.find(({ start, end }) => start === turn.start && end === turn.end);
    const isCarried = same && (same.text === turn.text || same.text === text.trim());
    if (!isCarried && turn.id === current?.id) continue;
    if (isCarried && same.text !== text.trim()) remember(same, text);
    if (!isCarried) await saving(turn, text);
    remember(turn);
  }
}

const refresh = latestOnly(async () => {
  await load(recording.id, current?.start);
  if (isWorking) return;
  await followTyping();
  const now = current && withId(current.id);
  const isFilledIn = now && ((!textOf(current) && now.draft && !field.value) || now.speaker !== current.speaker);
  if (!current) open(turns.find(isOpen) ?? turns[0], { play: false });
  else if (isFilledIn) open(field.value ? { ...current, speaker: now.speaker } : now, { focus: false });
  else if (!now && typedIn(current) === undefined) open(nearest((current.start + current.end) / 2), { focus: false });
  else draw();
});

// One piece of work at a time. It returns the turn to open afterwards, if any.
export const working = (work, how) =>
  reporting(async (...values) => {
    if (isWorking) return;
    isWorking = field.readOnly = true;
    try {
      const turn = await work(...values);
      showProblem();
      if (turn !== undefined) open(turn, how);
    } finally {
      isWorking = false;
      field.readOnly = Boolean(current && isGiven(current));
    }
  });

async function turnAt(id, time) {
  await load(id, time);
  return (time === undefined ? (turns.find(isOpen) ?? turns[0]) : nearest(time)) ?? null;
}

async function mostWorth() {
  const offered = (state.correcting?.stretches ?? []).filter(({ version }) => version !== current?.id);
  if (offered.every(({ version }) => passed.has(version))) passed.clear();
  const best = offered.find(({ version }) => !passed.has(version));
  if (!best) return nextOpen();
  passed.add(best.version);
  const near = await turnAt(best.recording_id, (best.start + best.end) / 2);
  return withId(best.version) ?? near;
}

async function nextOpen() {
  const later = turns.find((turn) => isOpen(turn) && turn.start >= current.start && turn.id !== current.id);
  const next = later ?? turns.find(isOpen);
  const elsewhere = next ? null : (await request("overview")).recordings.find(({ done, turns }) => done < turns);
  return next ?? (elsewhere ? turnAt(elsewhere.id) : nearest((current.start + current.end) / 2));
}

const going = (find) => async (...values) => {
  const arrival = working(find)(...values);
  goTo("correct");
  await arrival;
};
export const openPlace = going(turnAt);
export const openMostWorth = going(mostWorth);

const save = working(async (text) => {
  const isAsItWas = text === current.text && withId(current.id);
  const stored = isAsItWas ? { state: "done" } : await saving(current, text);
  remember(current);
  await load(recording.id, current.end);
  reporting(showLetters)("letters", field);
  if (stored.state === "conflict") return nearest((current.start + current.end) / 2);
  return byId("order").value === "worth" ? mostWorth() : nextOpen();
});

byId("save").onclick = async () => {
  if (isWorking) return;
  if (!field.value.trim()) return hint("Type what is said, or choose No speech.");
  const isUnheard = isOpen(current) && field.value === current.draft && !wasHeard(current);
  if (isUnheard) return hint("Listen to the end of this draft before you confirm it.");
  await save(field.value);
  if (!state.correcting?.open) hint("Every turn is done. Export the transcripts under Recordings.");
};
byId("no-speech").onclick = () => {
  if (typedIn(current) === undefined || confirm("Drop what you typed, and save this turn as no speech?")) save("");
};
byId("undo").onclick = working(async () => {
  const { added } = await undo();
  const [turn] = (await request("overview")).history[0].added;
  await load(turn && added.length < 3 ? turn.recording : recording.id, turn?.start);
  await followTyping();
  return (added.length < 3 && withId(added[0])) || nearest((current.start + current.end) / 2) || null;
}, { play: false });
field.oninput = () => {
  remember(current, field.value === textOf(current) ? undefined : field.value);
  hint();
};
byId("play").onclick = playOrPause;
byId("play-word").onclick = () => {
  const share = field.selectionStart / Math.max(field.value.length, 1);
  let letters = 0;
  const word = current.words.find(([text, , , , before], n) => (letters += (n ? before.length : 0) + text.length) >= share * textOf(current).length - 0.5);
  playStretch(current, ...(word?.slice(1, 3) ?? [current.start, current.end]));
};
byId("words").onclick = ({ target }) => target.dataset.word && playStretch(current, ...current.words[target.dataset.word].slice(1, 3));
byId("back").onclick = working(() => neighbour(current, -1));
byId("forward").onclick = working(() => neighbour(current, 1));
byId("most-worth").onclick = working(mostWorth);
byId("position").onchange = () => {
  open(nearest(byId("position").valueAsNumber), { focus: false });
  scrollToCurrent();
};
onPick((turn, word) => {
  if (isWorking) return;
  open(turn, { play: !word });
  if (word) playStretch(turn, word[1], word[2]);
});

const resume = working(async () => {
  const [id, time] = JSON.parse(sessionStorage.getItem(PLACE)) ?? [];
  const { recordings } = await request("overview");
  if (recordings.some((one) => one.id === id)) return turnAt(id, time);
  return recordings.length ? turnAt((recordings.find(({ done, turns }) => done < turns) ?? recordings[0]).id) : null;
}, { play: false });

export function enter() {
  reporting(showLetters)("letters", field);
  if (current) field.focus({ preventScroll: true });
}

export function render() {
  if (isWorking) return;
  if (!recording) return state.correcting ? resume() : draw();
  if (state.revision > recording.revision) refresh().catch(() => {}); // the recording may be on its way to another folder
}
