// Saying whose a turn is, and naming a speaker.

import { byId, isolated, show } from "../dom.js";
import { edit } from "../edits.js";
import { load, recording, speakers, turns } from "./recording.js";
import { replace, reshaping } from "./reshaping.js";
import { current, field } from "./turn.js";
import { remember, typedIn } from "./typing.js";

const name = () => byId("speaker").value.trim();
const isNewName = () => current.speaker && !speakers.includes(name());

function offerNaming() {
  const isChanged = name() && name() !== current.speaker;
  byId("rename").replaceChildren("All turns of ", isolated(current.speaker));
  show("rename", isChanged && current.speaker);
  show("reassign", isChanged);
  byId("rename").classList.toggle("primary", Boolean(isNewName()));
  byId("reassign").classList.toggle("primary", !isNewName());
}

byId("speaker").oninput = offerNaming;
byId("speaker").onfocus = () => byId("speaker").select();
byId("naming").onsubmit = (event) => {
  event.preventDefault();
  if (byId("reassign").hidden) field.focus();
  else byId(isNewName() ? "rename" : "reassign").click();
};
byId("reassign").onclick = reshaping(() => replace("speaker", [current], [{ like: current.id, speaker: name() }]));
byId("rename").onclick = reshaping(async () => {
  const [old, typed] = [current, typedIn(current)];
  await edit({ action: "rename", speaker: old.speaker, name: name() });
  await load(recording.id, old.start);
  const now = turns.find(({ start, end, text }) => start === old.start && end === old.end && text === old.text);
  if (!now) return old;
  remember(old);
  remember(now, typed);
  return now;
});

addEventListener("turn", () => {
  if (document.activeElement !== byId("speaker") || !name()) byId("speaker").value = current.speaker;
  offerNaming();
});
