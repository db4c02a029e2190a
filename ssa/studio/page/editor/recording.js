// The turns of the recording that is open, kept as the server has them.

import { address, inTurn, request } from "../server.js";

export let recording = null; // its id, name, seconds and revision
export let turns = []; // in the order of time. One that has not changed stays the same object
export let speakers = [];

// `at` is the time that is being looked at, whose drafts the server makes first.
export const load = inTurn(async (id, at) => {
  const since = id === recording?.id ? recording.revision : 0;
  const answer = await request(address("turns", { recording: id, since, at }));
  const known = new Map([...(since ? turns : []), ...answer.recording.turns].map((turn) => [turn.id, turn]));
  const isWhole = answer.recording.ids.every((number) => known.has(number)); // one that was hidden may be back
  recording = { ...answer.recording, revision: isWhole ? answer.recording.revision : 0 };
  turns = recording.ids.map((number) => known.get(number)).filter(Boolean);
  speakers = answer.speakers;
});

export const isOpen = (turn) => turn.text === null;
export const isGiven = (turn) => turn.id < 0; // by the user's own file, which the studio does not change
export const middleOf = ({ start, end }) => (start + end) / 2;
export const withId = (id) => turns.find((turn) => turn.id === id);

export function nearest(time) {
  const distance = ({ start, end }) => Math.max(start - time, time - end, 0) + Math.abs(start + end - 2 * time) / 1e6;
  return turns.reduce((best, turn) => (distance(turn) < distance(best) ? turn : best), turns[0]);
}

export function neighbour(turn, step) {
  const place = turns.findIndex((other) => other.id === turn.id);
  return place < 0 ? nearest(turn.start) : turns[place + step];
}
