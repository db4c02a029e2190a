// Free speech, with the profile and without.

import { byId, element, setChildren, setText, show, showProblem } from "./dom.js";
import { Recorder } from "./recorder.js";
import { request } from "./server.js";

const USUAL = byId("try-status").textContent;
const recorder = new Recorder(byId("try-record"), byId("try-level"), { onChange() {}, onRecorded: recognize });
export const isBusy = () => recorder.state !== "idle";

async function recognize(audio) {
  byId("try-record").disabled = true;
  setText("try-status", "Recognising. The very first time, that can take a minute or two.");
  try {
    const { adapted, unadapted, faults } = (await request("recognize", audio)).heard;
    setText(
      "with-profile",
      adapted === null ? "There is no profile yet. Enrol or correct first." : adapted || "(nothing)",
    );
    setText("without-profile", unadapted || "(nothing)");
    setChildren("try-faults", faults, (fault) => element("li", fault));
    show("results", unadapted || adapted || !faults.length);
  } catch (error) {
    showProblem(error.message);
  }
  setText("try-status", USUAL);
  byId("try-record").disabled = false;
}
