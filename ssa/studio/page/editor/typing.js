// What has been typed and not saved. It outlives a reload, and a visit to another turn.

import { corpus } from "../server.js";

const KEY = `typed-${corpus}`;
const typed = new Map(JSON.parse(sessionStorage.getItem(KEY))); // by id, { turn, text }

export const unsaved = () => [...typed.values()];
export const typedIn = (turn) => typed.get(turn.id)?.text;

// Without a text, it forgets.
export function remember(turn, text) {
  if (text === undefined) typed.delete(turn.id);
  else typed.set(turn.id, { turn, text });
  sessionStorage.setItem(KEY, JSON.stringify([...typed]));
}
