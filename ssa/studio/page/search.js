// Finding a word in the transcripts, or in the sound.

import { button, byId, clock, counted, element, isolated, reporting, setText, show } from "./dom.js";
import { openPlace } from "./editor/going.js";
import { showLetters } from "./editor/letters.js";
import { playStretch } from "./player.js";
import { address, request, state } from "./server.js";

const AROUND = 0.4; // seconds that are played on each side
let asked = 0; // only the answer to the last question is shown

function hitRow(hit) {
  const [before, found, after] = hit.context;
  const kind = hit.score === null ? (hit.is_draft ? ", draft" : "") : `, ${Math.round(100 * hit.score)}% sure`;
  const about = element("span", [isolated(hit.name), ` at ${clock(hit.start)}, `, isolated(hit.speaker), kind], "soft");
  const line = Object.assign(element("div", [before, " ", element("b", found), " ", after]), { dir: "auto" });
  const listen = button("Play", () => playStretch(hit, hit.start - AROUND, hit.end + AROUND), "quiet");
  const edit = button(
    "Open",
    reporting(() => openPlace(hit.recording, (hit.start + hit.end) / 2)),
    "quiet",
  );
  return element("li", [element("div", [about, line], "wide"), listen, edit]);
}

byId("searching").onsubmit = reporting(async (event) => {
  event.preventDefault();
  const [sound, question] = [event.submitter === byId("by-sound"), ++asked];
  setText("found", sound ? "Listening through the recordings. The first search takes a while." : "");
  byId("hits").replaceChildren();
  const answer = request(address("search", { term: byId("term").value, sound }));
  const { hits, has_more } = await answer.finally(() => question === asked && setText("found", ""));
  if (question !== asked) return;
  const none = `Nothing was found.${!sound && state.training.has_model ? " A draft may have it wrong, so try by sound too." : ""}`;
  setText("found", hits.length ? `${has_more ? "The first " : ""}${counted(hits.length, "place")}.` : none);
  byId("hits").replaceChildren(...hits.map(hitRow));
});

export function enter() {
  byId("term").focus();
  reporting(showLetters)("search-letters", byId("term"));
}

export const render = () => show("by-sound", state.training.has_model);
