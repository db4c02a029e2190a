// The view in which turns are transcribed: saving, undoing and listening.

import { byId, reporting } from "../dom.js";
import { undo } from "../edits.js";
import { playStretch } from "../player.js";
import { state } from "../server.js";
import { afterSaving, resume } from "./going.js";
import { hasNewLetters, showLetters } from "./letters.js";
import { onPick } from "./list.js";
import { isOpen, load, middleOf, nearest, recording, withId } from "./recording.js";
import "./naming.js";
import { current, draw, field, followTyping, hint, isWorking, open, refresh, saving, textOf, working } from "./turn.js";
import { remember, typedIn, unsaved } from "./typing.js";
import { keepPlaying, onHeard, playOrPause, wasHeard } from "./waveform.js";

const UNHEARD = "Listen to the end of this draft before you confirm it.";

export const hasUnsaved = () => unsaved().length > 0;

const save = working(async (text) => {
  const isAsItWas = text === current.text && withId(current.id);
  const stored = isAsItWas ? { state: "done" } : await saving(current, text);
  remember(current);
  await load(recording.id, current.end);
  if (hasNewLetters(text)) reporting(showLetters)("letters", field);
  if (stored.state === "conflict") return nearest(middleOf(current));
  return afterSaving();
});

byId("save").onclick = async () => {
  if (isWorking) return;
  if (!field.value.trim()) return hint("Type what is said, or choose No speech.");
  const isUnheard = isOpen(current) && field.value === current.draft && !wasHeard(current);
  if (isUnheard) {
    hint(UNHEARD);
    return keepPlaying();
  }
  await save(field.value);
  if (!state.correcting?.open) hint("Every turn is done. Export the transcripts under Recordings.");
};
byId("no-speech").onclick = () => {
  if (typedIn(current) === undefined || confirm("Drop what you typed, and save this turn as no speech?")) save("");
};
byId("undo").onclick = working(
  async () => {
    const { added, place } = await undo();
    const [id, start, end] = place && added.length < 4 ? place : [recording.id, current.start, current.end]; // not a renaming
    await load(id, start);
    await followTyping();
    return nearest(middleOf({ start, end })) ?? null;
  },
  { play: false },
);
field.oninput = () => {
  remember(current, field.value === textOf(current) ? undefined : field.value);
  hint();
};
onHeard(() => byId("hint").textContent === UNHEARD && hint());
byId("play").onclick = playOrPause;
byId("play-word").onclick = () => {
  const share = field.selectionStart / Math.max(field.value.length, 1);
  let letters = 0;
  const word = current.words.find(
    ([text, , , , before], n) =>
      (letters += (n ? before.length : 0) + text.length) >= share * textOf(current).length - 0.5,
  );
  playStretch(current, ...(word?.slice(1, 3) ?? [current.start, current.end]));
};
byId("words").onclick = ({ target }) =>
  target.dataset.word && playStretch(current, ...current.words[target.dataset.word].slice(1, 3));
onPick((turn, word) => {
  if (isWorking) return;
  open(turn, { play: !word });
  if (word) playStretch(turn, word[1], word[2]);
});

export function enter() {
  reporting(showLetters)("letters", field);
  if (current) field.focus({ preventScroll: true });
}

export function render() {
  if (isWorking) return;
  if (!recording) return state.correcting ? resume() : draw();
  if (state.revision > recording.revision) refresh().catch(() => {}); // the recording may be on its way to another folder
}
