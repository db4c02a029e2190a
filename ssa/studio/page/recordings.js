// The first view: the recordings with how much of each is done, exporting them, and the history.

import { wording } from "./conflicts.js";
import {
  button,
  byId,
  clock,
  counted,
  element,
  isolated,
  length,
  reporting,
  setChildren,
  setText,
  show,
} from "./dom.js";
import { openMostWorth, openPlace } from "./editor/going.js";
import { undo } from "./edits.js";
import { renderLearning } from "./learning.js";
import { address, latestOnly, request, state } from "./server.js";

const FORMATS = {
  eaf: "ELAN",
  TextGrid: "Praat",
  txt: "Plain text",
  srt: "Subtitles",
  vtt: "Web subtitles",
  csv: "Table of words",
  json: "JSON",
  ctm: "NIST words",
  rttm: "Who speaks when",
};
const HISTORY = 30; // edits that are listed at first
let historyLength = HISTORY;
let overview = null;
let fetchedAt = null;

function recordingRow({ id, name, seconds, is_divided, turns, done, share }) {
  const bar = Object.assign(element("progress"), { value: share, ariaLabel: "Done" });
  const count = is_divided ? (turns ? `${done} of ${counted(turns, "turn")}` : "no speech found") : "finding turns…";
  const link = button(
    isolated(name),
    reporting(() => openPlace(id)),
    "link",
  );
  return element("li", [link, element("span", clock(seconds), "soft"), bar, element("span", count, "soft count")]);
}

function editRow({ id, action, added, removed, state: outcome, time }) {
  const [turn] = [...added, ...removed];
  const when = new Date(1000 * time).toLocaleString([], { dateStyle: "short", timeStyle: "short" });
  const remark = { undone: " (undone)", conflict: " (in conflict)", settled: " (met another version)" }[outcome] ?? "";
  const where = turn ? [", ", isolated(turn.name), ` at ${clock(turn.start)}`] : [];
  const lines = [element("span", [`${when}: `, isolated(action), remark, where], "soft")];
  if (turn && turn.text !== null) lines.push(element("br"), wording(turn));
  const label = { done: "Undo", settled: "Show both" }[outcome];
  return element("li", [
    element("span", lines, "wide"),
    label
      ? button(
          label,
          reporting(() => undo(id)),
          "quiet",
        )
      : [],
  ]);
}

function totals() {
  if (!overview.is_scanned) return "The folder is being read.";
  if (!state.correcting)
    return "There is nothing to transcribe. Put recordings into the folder, and they will appear here.";
  const { done, open, seconds, errors } = state.correcting;
  const left = errors ? ` The drafts hold about ${counted(errors, "wrong word")}.` : "";
  return `${counted(done, "turn")} saved, ${length(seconds)} in all, and ${open} open.${left}`;
}

function draw() {
  const { recordings, missing, notes, history, formats, curve } = overview;
  setText("totals", totals());
  show("begin", state.correcting?.stretches.length);
  setChildren("recording-list", recordings, recordingRow);
  setChildren("missing", missing, ({ path, done }) =>
    element("li", [
      isolated(path),
      ` is not among the recordings now. Its ${counted(done, "saved turn")} will be back when it is.`,
    ]),
  );
  show("notes", notes.length);
  setText("note-count", counted(notes.length, "warning"));
  setChildren("note-list", notes, (note) => element("li", note));
  for (const id of ["learning", "exporting"]) show(id, recordings.length);
  renderLearning(curve);
  const choices = [["", "All recordings"], ...recordings.map(({ id, name }) => [id, name])];
  setChildren("export-what", choices, ([id, name]) => new Option(name, id));
  const ordered = [...new Set([...Object.keys(FORMATS), ...formats])].filter((suffix) => formats.includes(suffix));
  setChildren("format", ordered, (suffix) => new Option(`${FORMATS[suffix] ?? suffix} (.${suffix})`, suffix));
  show("history", history.length);
  show("more-history", history.length === historyLength);
  setChildren("edits", history, editRow);
}

const fetchOverview = latestOnly(async () => {
  overview = await request(address("overview", { history: historyLength }));
  draw();
});

export function render() {
  const now = `${state.revision} ${state.is_learning}`;
  if (fetchedAt !== now) reporting(fetchOverview)();
  fetchedAt = now;
  if (overview) draw();
}

byId("more-history").onclick = reporting(() => {
  historyLength *= 3;
  return fetchOverview();
});
byId("begin").onclick = reporting(() => {
  byId("order").value = "worth";
  return openMostWorth();
});
byId("exporting").onsubmit = reporting(async (event) => {
  event.preventDefault();
  setText("exported", "Exporting…");
  const choice = { recording: byId("export-what").value, format: byId("format").value };
  const { file, folder, remarks } = await request(address("export", choice), "").finally(() => setText("exported", ""));
  const link = Object.assign(element("a", file), { href: address("exported", { file }), download: file });
  byId("exported").replaceChildren(link, " is in your downloads, and in ", isolated(folder), ". ", remarks.join(" "));
  const content = URL.createObjectURL(await (await fetch(link.href)).blob());
  Object.assign(element("a"), { href: content, download: file }).click();
});
