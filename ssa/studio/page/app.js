// The views, and keeping up with the server, which another tab may also be using.

import * as conflicts from "./conflicts.js";
import { byId, setText, show, showProblem } from "./dom.js";
import * as correct from "./editor/editor.js";
import * as enrol from "./enrol.js";
import { listenToKeys } from "./keys.js";
import { stopPlaying } from "./player.js";
import * as recordings from "./recordings.js";
import * as search from "./search.js";
import { onState, request, sendWaiting, state, Unreachable } from "./server.js";
import * as tryIt from "./try.js";

const VIEWS = { recordings, correct, search, enrol, try: tryIt }; // each may have `enter` and `render`
const POLL = 1500,
  BUSY_POLL = 500; // milliseconds
let shown = null;
let isLost = false;

function showView(name) {
  if (enrol.isBusy() || tryIt.isBusy()) return;
  stopPlaying();
  for (const view of Object.keys(VIEWS)) {
    show(view, view === name);
    byId(`show-${view}`).setAttribute("aria-current", view === name);
  }
  sessionStorage.setItem("view", (shown = name));
  VIEWS[name].enter?.();
  VIEWS[name].render?.();
}

function renderActivity() {
  const [label, done, total] = state.activity ?? [];
  show("activity", label);
  setText("doing", label ? `${label}…` : "");
  if (total > 1) Object.assign(byId("how-far"), { max: total, value: done });
  else byId("how-far").removeAttribute("value");
}

async function poll() {
  try {
    await sendWaiting();
    await request("progress");
    if (isLost) showProblem();
    isLost = false;
  } catch (error) {
    isLost = error instanceof Unreachable;
    showProblem(error.message);
  }
  setTimeout(poll, state?.is_learning && !isLost && !document.hidden ? BUSY_POLL : POLL);
}

onState(() => {
  show("show-enrol", state.has_pool);
  show("show-try", state.has_pool || state.training.has_model);
  setText("failure", state.failure ?? "");
  show("failure", state.failure);
  renderActivity();
  conflicts.render();
  if (shown) VIEWS[shown].render?.();
  else showView(sessionStorage.getItem("view") ?? (state.has_pool ? "enrol" : "recordings"));
});
for (const view of Object.keys(VIEWS)) byId(`show-${view}`).onclick = () => state && showView(view);
addEventListener("go", ({ detail }) => showView(detail));
addEventListener("resize", () => VIEWS[shown]?.render?.());
addEventListener("beforeunload", (event) => (enrol.isBusy() || correct.hasUnsaved()) && event.preventDefault());
listenToKeys();
poll();
