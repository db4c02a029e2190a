// Each control names its key in aria-keyshortcuts. This shows the key beside it, and obeys it.

import { element } from "./dom.js";

const NAMES = { Escape: "Esc", ArrowUp: "↑", ArrowDown: "↓" };
const IS_MAC = /Mac|iP/.test(navigator.platform); // where Option with a letter or a digit types a sign
const COMPOSING = 229; // Safari ends a composition before it tells of the key that ended it
const onThisMachine = (keys) => (IS_MAC ? keys.replace(/^Alt(?=\+.$)/, "Control") : keys);

// Letters and digits go by their place where the layout gives something else, as a Hebrew one does.
function shortcut(event) {
  const key = /^[a-z0-9]$/i.test(event.key) ? event.key.toUpperCase() : event.code.replace(/^(Key|Digit|Numpad)/, "");
  return (event.ctrlKey ? "Control+" : "") + (event.altKey ? "Alt+" : "") + (event.shiftKey ? "Shift+" : "") + key;
}

function isForTyping(event) {
  const isAltCode = event.altKey && /^Numpad\d/.test(event.code); // Windows types é for Alt with 0233
  const isControlsOwn =
    event.key === "Enter" && !event.altKey && event.target.matches("button, input, select, summary");
  const isComposed = event.isComposing || event.keyCode === COMPOSING;
  return isAltCode || isControlsOwn || isComposed || event.metaKey || event.getModifierState("AltGraph");
}

function press(event) {
  if (isForTyping(event)) return;
  const controls = document.querySelectorAll(`[aria-keyshortcuts="${CSS.escape(shortcut(event))}"]`);
  const control = [...controls].find((one) => one.offsetParent);
  if (!control) return;
  event.preventDefault();
  if (event.key === " ") document.activeElement.blur(); // or releasing it would also press the button in focus
  if (control instanceof HTMLInputElement) control.focus();
  else if (!event.repeat || event.key.startsWith("Arrow")) control.click();
}

export function listenToKeys() {
  for (const control of document.querySelectorAll("[aria-keyshortcuts]")) {
    const keys = onThisMachine(control.getAttribute("aria-keyshortcuts"));
    const hint = element(
      "kbd",
      keys
        .replace("Control", "Ctrl")
        .split("+")
        .map((key) => NAMES[key] ?? key)
        .join("+"),
    );
    control.setAttribute("aria-keyshortcuts", keys);
    hint.setAttribute("aria-hidden", true);
    (control instanceof HTMLInputElement ? control.parentElement : control).append(hint);
  }
  addEventListener("keydown", press);
}
