// Which turn to open next.

import { byId, goTo } from "../dom.js";
import { request, state } from "../server.js";
import { scrollToCurrent } from "./list.js";
import { isOpen, load, middleOf, nearest, neighbour, turns, withId } from "./recording.js";
import { current, open, PLACE, working } from "./turn.js";

const passed = new Set(); // the ids of turns that were offered as most worth correcting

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
  const near = await turnAt(best.recording_id, middleOf(best));
  return withId(best.version) ?? near;
}

async function nextOpen() {
  const later = turns.find((turn) => isOpen(turn) && turn.start >= current.start && turn.id !== current.id);
  const next = later ?? turns.find(isOpen);
  const elsewhere = next ? null : (await request("overview")).recordings.find(({ done, turns }) => done < turns);
  return next ?? (elsewhere ? turnAt(elsewhere.id) : nearest(middleOf(current)));
}

const going =
  (find) =>
  async (...values) => {
    const arrival = working(find)(...values);
    goTo("correct");
    await arrival;
  };
export const openPlace = going(turnAt);
export const openMostWorth = going(mostWorth);

export const afterSaving = () => (byId("order").value === "worth" ? mostWorth() : nextOpen());

export const resume = working(
  async () => {
    const [id, time] = JSON.parse(sessionStorage.getItem(PLACE)) ?? [];
    const { recordings } = await request("overview");
    if (recordings.some((one) => one.id === id)) return turnAt(id, time);
    return recordings.length ? turnAt((recordings.find(({ done, turns }) => done < turns) ?? recordings[0]).id) : null;
  },
  { play: false },
);

byId("back").onclick = working(() => neighbour(current, -1));
byId("forward").onclick = working(() => neighbour(current, 1));
byId("most-worth").onclick = working(mostWorth);
byId("position").onchange = () => {
  open(nearest(byId("position").valueAsNumber), { focus: false });
  scrollToCurrent();
};
