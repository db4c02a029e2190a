// Moving, splitting, joining and adding turns.

import { byId } from "../dom.js";
import { edit } from "../edits.js";
import { current, field, hint, working } from "./turn.js";
import { isGiven, isOpen, load, nearest, neighbour, recording, speakers, turns, withId } from "./recording.js";
import { remember, typedIn } from "./typing.js";
import { chosenTime, cursor, onMoved } from "./waveform.js";

const SHORTEST = 0.1,
  NEW_TURN = 3; // seconds
const SETTLING = 500; // milliseconds without a key, after which a time that is being changed counts
export const reshaping = (work) => working(work, { play: false });

// `typed` has what is to stay typed, and not saved, in each new turn. Returns the first of those.
export async function replace(action, old, add, typed = old.map(typedIn)) {
  const stored = await edit({ action, recording: recording.id, remove: old.map((turn) => turn.id), add });
  await load(recording.id, add[0].start ?? current.start);
  if (stored.state !== "done") return withId(current?.id) ?? current;
  old.forEach((turn) => remember(turn));
  stored.added.forEach((id, place) => withId(id) && remember(withId(id), typed[place]));
  return withId(stored.added[0]) ?? nearest(add[0].start ?? current.start);
}

// The same speaker's neighbours give way.
function move(start, end) {
  if (!(start >= 0 && end - start >= SHORTEST && end <= recording.seconds + 0.01))
    throw new Error("A turn must end after it starts, and lie within the recording.");
  const isPushed = (turn) =>
    turn.id !== current.id &&
    !isGiven(turn) &&
    turn.speaker === current.speaker &&
    turn.start < end - 0.01 &&
    turn.end > start + 0.01;
  const pushed = turns.filter(isPushed);
  const trimmed = pushed.map((turn) => ({
    like: turn.id,
    ...(turn.start < current.start ? { start: turn.start, end: start } : { start: end, end: turn.end }),
  }));
  if (trimmed.some((turn) => turn.end - turn.start < SHORTEST))
    throw new Error("That would cover a whole turn of the same speaker. Join the two instead.");
  return replace("move", [current, ...pushed], [{ like: current.id, start, end }, ...trimmed]);
}

// The time and the place in the text. The person gives either or both, and the words' times give the other.
function splitPoint(text) {
  const { words } = current;
  const starts = [...text.matchAll(/\S+/g)].map((match) => match.index);
  const inText =
    text.slice(0, field.selectionStart).trim() && text.slice(field.selectionStart).trim() ? field.selectionStart : null;
  if (chosenTime() !== null) {
    const share = words.length
      ? words.filter(([, start, end]) => start + end < 2 * chosenTime()).length / words.length
      : (chosenTime() - current.start) / (current.end - current.start);
    return [chosenTime(), inText ?? starts[Math.round(share * starts.length)] ?? text.length];
  }
  if (inText === null) return [];
  if (words.length < 2) return [current.start + ((current.end - current.start) * inText) / text.length, inText];
  const share =
    starts.length > 1 ? starts.filter((start) => start < inText).length / starts.length : inText / text.length;
  const next = Math.min(Math.max(Math.round(share * words.length), 1), words.length - 1);
  return [(words[next - 1][2] + words[next][1]) / 2, inText];
}

byId("split").onclick = reshaping(() => {
  const [time, place] = splitPoint(field.value);
  if (time === undefined)
    return hint("Put the caret between two words, or click or pause in the waveform where the turn is to be split.");
  const halves = [field.value.slice(0, place).trim(), field.value.slice(place).trim()];
  const texts = isOpen(current) ? [null, null] : halves;
  const add = [
    { start: current.start, end: time },
    { start: time, end: current.end },
  ].map((span, n) => ({ like: current.id, ...span, text: texts[n] }));
  return replace(
    "split",
    [current],
    add,
    isOpen(current) && typedIn(current) !== undefined ? halves.map((half) => half || undefined) : [],
  );
});

byId("join").onclick = reshaping(() => {
  const both = [current, neighbour(current, 1)];
  if (!both[1] || isGiven(both[1])) return hint("There is no next turn that can be changed.");
  if (both.some(isOpen) && both.some((turn) => turn.text))
    return hint("One of the two is saved and the other is not. Save both, and then join them.");
  const joined = (textOf) => both.map(textOf).filter(Boolean).join(" ");
  const like = (both.find(isOpen) ?? current).id;
  const text = both.some(isOpen) ? null : joined((turn) => turn.text);
  const typed = both.some((turn) => typedIn(turn) !== undefined)
    ? joined((turn) => typedIn(turn) ?? turn.text ?? turn.draft)
    : undefined;
  return replace(
    "join",
    both,
    [{ like, start: current.start, end: Math.max(current.end, both[1].end), text, speaker: current.speaker }],
    [typed],
  );
});

// Where the person has clicked in the waveform, or else after the turn.
byId("insert").onclick = reshaping(() => {
  const wanted = !current
    ? byId("position").valueAsNumber
    : cursor() < current.start - SHORTEST || cursor() > current.end
      ? cursor()
      : (chosenTime() ?? current.end);
  const start = Math.max(0, Math.min(wanted, recording.seconds - 5 * SHORTEST));
  const end = Math.min(
    start + NEW_TURN,
    recording.seconds,
    turns.find((turn) => turn.start > start + 5 * SHORTEST)?.start ?? Infinity,
  );
  return replace("insert", [], [{ start, end, speaker: current?.speaker || speakers[0] || "speaker1" }]);
});

let settling = null;
for (const id of ["start", "end"]) {
  byId(id).onchange = () => {
    const [turn, span] = [current, [byId("start").valueAsNumber, byId("end").valueAsNumber]];
    clearTimeout(settling);
    settling = setTimeout(
      working(() => (turn === current ? move(...span) : undefined), { focus: false }),
      SETTLING,
    );
  };
}
onMoved(async (start, end) => {
  await working(() => move(start, end))();
  await reshaping(() => current)(); // a move that was refused is taken back
});

addEventListener("turn", () => {
  for (const id of ["start", "end"]) if (document.activeElement !== byId(id)) byId(id).value = current[id].toFixed(2);
});
