// All the turns of the recording. Only those near the visible part have their words as elements.

import { byId, clock, element, isolated } from "../dom.js";
import { isGiven, isOpen } from "./recording.js";
import { typedIn } from "./typing.js";

const DOUBT = 0.7; // confidence
const list = byId("turns");
const turnOf = new WeakMap();
let rows = new Map(); // by turn

export function wordElements(turn) {
  return turn.words.flatMap(([text, , , confidence, before], place) => {
    const word = element(confidence < DOUBT ? "mark" : "span", text);
    word.dataset.word = place;
    return [place ? before : "", word];
  });
}

const nearView = new IntersectionObserver(
  (entries) => {
    for (const { target } of entries.filter((entry) => entry.isIntersecting)) {
      if (turnOf.get(target).words.length) target.lastChild.replaceChildren(...wordElements(turnOf.get(target)));
      nearView.unobserve(target);
    }
  },
  { root: list, rootMargin: "600px" },
);

function rowOf(turn) {
  const kind = isGiven(turn) ? "in your file" : isOpen(turn) ? "" : "✓";
  const about = element(
    "div",
    [clock(turn.start), " ", isolated(turn.speaker, "speaker"), element("span", kind, "kind")],
    "about",
  );
  const said = element("div", turn.text || turn.draft || element("i", isOpen(turn) ? "…" : "no speech"), "said");
  const row = element("li", [about, Object.assign(said, { dir: "auto" })], isOpen(turn) ? "open" : "");
  turnOf.set(row, turn);
  nearView.observe(row);
  return row;
}

export function renderList(turns, current) {
  const before = rows;
  rows = new Map(turns.map((turn) => [turn, before.get(turn) ?? rowOf(turn)]));
  for (const [turn, row] of before) {
    if (rows.has(turn)) continue;
    nearView.unobserve(row);
    row.remove();
  }
  let next = list.firstChild;
  for (const [turn, row] of rows) {
    if (row === next) next = next.nextSibling;
    else list.insertBefore(row, next);
    row.classList.toggle("current", turn.id === current?.id);
    row.classList.toggle("unsaved", typedIn(turn) !== undefined);
  }
}

// Within the list only, so that the page does not move under the person's hands.
export function scrollToCurrent() {
  const row = list.querySelector(".current");
  if (!row) return;
  const [top, height] = [row.offsetTop - list.scrollTop, list.clientHeight];
  if (top < 0 || top + row.offsetHeight > 0.85 * height) list.scrollTop = row.offsetTop - height / 3;
}

// The handler gets the turn, and the word if one was clicked.
export function onPick(handler) {
  list.onclick = ({ target }) => {
    const turn = turnOf.get(target.closest("li"));
    if (turn) handler(turn, turn.words[target.dataset.word]);
  };
}
