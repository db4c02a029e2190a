// Edits that met somebody else's. Both versions are shown until a person chooses.

import { button, clock, element, isolated, reporting, setChildren } from "./dom.js";
import { edit } from "./edits.js";
import { playStretch } from "./player.js";
import { state } from "./server.js";

export const wording = ({ text }) =>
  text ? isolated(text) : element("i", text === null ? "not transcribed" : "no speech");

function version(title, turns, label, choose) {
  const lines = turns.map((turn) => {
    const about = element(
      "span",
      [`${turn.start.toFixed(2)} to ${turn.end.toFixed(2)} s, `, isolated(turn.speaker)],
      "soft",
    );
    return element("p", [about, element("br"), wording(turn)]);
  });
  return element("div", [
    element("h3", title),
    lines.length ? lines : element("p", "No turn"),
    button(label, reporting(choose)),
  ]);
}

function card({ id, added, removed, rivals }) {
  const [first] = [...added, ...removed];
  const settle = (fields) => () => edit({ action: "settle", edit: id, ...fields });
  const title = element("h2", ["Two versions of ", isolated(first.name), ` at ${clock(first.start)}`]);
  const both = [
    version("In the transcript now", rivals, "Keep this", settle({})),
    version("Saved later, or in another tab", added, "Use this", settle({ remove: rivals.map((turn) => turn.id) })),
  ];
  const listen = button("Play", () => playStretch(first, first.start, first.end), "quiet");
  const promise = element("p", ["The version that you do not choose stays in the history. ", listen], "soft");
  return element("div", [title, element("div", both, "both"), promise], "card conflict");
}

export function render() {
  const steady = ({ words, draft, ...turn }) => turn; // drafts change in the background
  setChildren(
    "conflicts",
    state.conflicts.map((one) => ({ ...one, rivals: one.rivals.map(steady) })),
    card,
  );
}
