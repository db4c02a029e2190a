// Sending edits, and taking them back.

import { send } from "./server.js";

const MINE = "edits"; // the ids of those that this tab can undo
const mine = () => JSON.parse(sessionStorage.getItem(MINE)) ?? [];
const keep = (ids) => sessionStorage.setItem(MINE, JSON.stringify(ids.slice(-500)));

// Returns the edit as it was stored. Its state is "conflict" if somebody else was first.
export async function edit(fields) {
  const id = crypto.randomUUID();
  const stored = (await send("edits", JSON.stringify({ ...fields, id }))).edit;
  if (stored.state === "done" && fields.action !== "undo") keep([...mine(), id]);
  return stored;
}

export const canUndo = () => mine().length > 0;

export async function undo(id = mine().at(-1)) {
  const stored = await edit({ action: "undo", edit: id });
  keep(mine().filter((other) => other !== id));
  return stored;
}
