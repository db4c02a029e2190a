// The views, their keys, and keeping up with the server, which another tab may also be using.

import * as correct from "./correct.js";
import { byId, element, show, showProblem, stopPlaying } from "./dom.js";
import * as enrol from "./enrol.js";
import { address, onState, request, sendWaiting, Unreachable } from "./server.js";
import * as tryIt from "./try.js";

const VIEWS = ["enrol", "correct", "try"];
const POLL = 2000; // milliseconds
const KEY_NAMES = { Escape: "Esc", ArrowUp: "↑", ArrowDown: "↓" };
let isLost = false;

function showView(name) {
  if (enrol.isBusy() || tryIt.isBusy()) return;
  stopPlaying();
  for (const view of VIEWS) {
    show(view, view === name);
    byId(`show-${view}`).setAttribute("aria-current", view === name);
  }
  sessionStorage.setItem("view", name);
  enrol.render();
  correct.enter();
}

// Letters and digits go by their place where the layout gives something else, as a Hebrew one or a Mac's Alt does.
function shortcut(event) {
  const key = /^[a-z0-9]$/i.test(event.key) ? event.key.toUpperCase() : event.code.replace(/^(Key|Digit|Numpad)/, "");
  return (event.altKey ? "Alt+" : "") + key;
}

function press(event) {
  const isOwn = event.key === "Enter" && event.target instanceof HTMLButtonElement;
  if (event.ctrlKey || event.metaKey || event.isComposing || isOwn) return;
  const buttons = [...document.querySelectorAll("button")].filter((button) => button.offsetParent);
  const button = buttons.find((one) => one.getAttribute("aria-keyshortcuts") === shortcut(event));
  if (!button) return;
  event.preventDefault();
  if (event.key === " ") document.activeElement.blur(); // or releasing it would also press the button in focus
  if (!event.repeat) button.click();
}

async function poll() {
  try {
    await sendWaiting();
    await request(address("state", { refresh: !byId("correct").hidden }));
    if (isLost) showProblem();
    isLost = false;
  } catch (error) {
    isLost = error instanceof Unreachable;
    showProblem(error.message);
  }
  setTimeout(poll, POLL);
}

onState((state) => {
  if (VIEWS.every((view) => byId(view).hidden)) {
    showView(sessionStorage.getItem("view") ?? (state.reading ? "enrol" : "correct"));
  }
  if (state.failure) showProblem(state.failure);
  enrol.render(state);
  correct.render(state);
});
for (const button of document.querySelectorAll("button")) {
  const keys = button.getAttribute("aria-keyshortcuts").split("+");
  const hint = button.appendChild(element("kbd", keys.map((key) => KEY_NAMES[key] ?? key).join("+")));
  hint.ariaHidden = true;
}
for (const view of VIEWS) byId(`show-${view}`).onclick = () => showView(view);
addEventListener("keydown", press);
addEventListener("resize", () => enrol.render());
addEventListener("beforeunload", (event) => enrol.isBusy() && event.preventDefault());
poll();
