// The turn that is open. Its text stays as it is on the screen while the drafts are refreshed.

import { byId, clock, counted, isolated, reporting, setChildren, setText, show, showProblem } from "../dom.js";
import { canUndo, edit } from "../edits.js";
import { latestOnly, state } from "../server.js";
import { renderList, scrollToCurrent, wordElements } from "./list.js";
import { isGiven, isOpen, load, middleOf, nearest, recording, speakers, turns, withId } from "./recording.js";
import { remember, typedIn, unsaved } from "./typing.js";
import { playTurn, showTurn } from "./waveform.js";

export const PLACE = "place"; // in the tab's storage
export const field = byId("text");
export let current = null; // as it was when it was opened
export let isWorking = false; // on an edit, or on going elsewhere

export const textOf = (turn) => turn.text ?? turn.draft;
export const hint = (text = "") => setText("hint", text);

export function draw() {
  const done = turns.filter((turn) => !isOpen(turn)).length;
  show("transcript", recording);
  show("editor", current);
  show("no-turn", !current);
  const nothing = state.is_learning
    ? "The turns are being found."
    : "No speech was found here. You can add turns yourself.";
  setText(
    "no-turn",
    recording || state.is_learning ? nothing : "There is nothing to transcribe. Put recordings into the folder.",
  );
  if (!recording) return;
  byId("recording-name").replaceChildren(
    isolated(recording.name),
    `: ${done} of ${counted(turns.length, "turn")} done`,
  );
  setChildren("speakers", speakers, (name) => new Option(name));
  byId("undo").disabled = !canUndo();
  renderList(turns, current);
}

function usualHint(turn) {
  if (isGiven(turn)) return "This turn is from the recording's own transcript file. Change it there.";
  const { has_model, is_running, seconds, enough } = state.training;
  return !has_model && !is_running && seconds >= enough
    ? "There is enough to train a first model now, under Recordings."
    : "";
}

export function open(turn, { play = true, focus = true } = {}) {
  current = turn ?? null;
  draw();
  if (!current) return;
  sessionStorage.setItem(PLACE, JSON.stringify([turn.recording, middleOf(turn)]));
  const kind = isOpen(turn) ? (turn.draft ? "Draft" : "Open turn") : turn.text ? "Saved" : "Saved as no speech";
  byId("place").replaceChildren(
    `${kind}, ${clock(turn.start)} to ${clock(turn.end)}, `,
    isolated(turn.speaker || "speaker not known yet"),
  );
  byId("words").replaceChildren(...wordElements(turn));
  if (field.value !== (typedIn(turn) ?? textOf(turn))) field.value = typedIn(turn) ?? textOf(turn);
  field.readOnly = byId("shape").disabled = byId("save").disabled = byId("no-speech").disabled = isGiven(turn);
  Object.assign(byId("position"), { max: recording.seconds, value: turn.start, step: recording.seconds / 200 });
  if (focus) field.focus({ preventScroll: true });
  dispatchEvent(new Event("turn")); // on which the fields that are not in use are filled in
  showTurn(turn, turns, recording.seconds, !isGiven(turn));
  if (!focus) return;
  if (isOpen(turn) && state.is_learning) refresh().catch(() => {}); // which tells the server what to draft first
  hint(usualHint(turn));
  scrollToCurrent();
  if (play) playTurn();
}

export const saving = (turn, text) =>
  edit({
    action: "text",
    recording: turn.recording,
    remove: [turn.id],
    add: [{ like: turn.id, text, draft: turn.draft }],
  });

// What was typed in a turn that has been replaced goes to its successor, or else to the server as a conflict.
export async function followTyping() {
  for (const { turn, text } of unsaved().filter(({ turn }) => turn.recording === recording.id && !withId(turn.id))) {
    const same = turns.find(({ start, end }) => start === turn.start && end === turn.end);
    const isCarried = same && (same.text === turn.text || same.text === text.trim());
    if (!isCarried && turn.id === current?.id) continue;
    if (isCarried && same.text !== text.trim()) remember(same, text);
    if (!isCarried) await saving(turn, text);
    remember(turn);
  }
}

export const refresh = latestOnly(async () => {
  await load(recording.id, current?.start);
  if (isWorking) return;
  await followTyping();
  const now = current && withId(current.id);
  const isFilledIn = now && ((!textOf(current) && now.draft && !field.value) || now.speaker !== current.speaker);
  if (!current) open(turns.find(isOpen) ?? turns[0], { play: false });
  else if (isFilledIn) open(field.value ? { ...current, speaker: now.speaker } : now, { focus: false });
  else if (!now && typedIn(current) === undefined) open(nearest(middleOf(current)), { focus: false });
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
