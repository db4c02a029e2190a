// Users' text enters the page only as text nodes, through these functions.

export const byId = (id) => document.getElementById(id);

// The content is a text, or a list of texts and elements.
export function element(tag, content = [], className = "") {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...[content].flat(2));
  return made;
}

// For users' text in a line of ours. It takes its direction from its own letters.
export const isolated = (content, className) => element("bdi", content, className);

export const button = (label, onclick, className) =>
  Object.assign(element("button", label, className), { type: "button", onclick });

export function setText(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text; // or a screen reader would read it again
}

const shownData = new Map();

// Only if the data have changed, so that the focus and any choice stay where they are.
export function setChildren(id, data, make) {
  if (shownData.get(id) === JSON.stringify(data)) return;
  shownData.set(id, JSON.stringify(data));
  const focused =
    byId(id).contains(document.activeElement) &&
    [...byId(id).querySelectorAll("button")].indexOf(document.activeElement);
  byId(id).replaceChildren(...data.map(make));
  if (focused !== false) byId(id).querySelectorAll("button")[focused]?.focus();
}

export function show(id, isShown) {
  byId(id).hidden = !isShown;
}

export function showProblem(text = "") {
  setText("problem", text);
  show("problem", text);
}

// A handler whose failure the person gets to see.
export const reporting =
  (handler) =>
  async (...values) => {
    try {
      return await handler(...values);
    } catch (error) {
      showProblem(error.message);
    }
  };

export const counted = (count, one, several = `${one}s`) => `${count} ${count === 1 ? one : several}`;

export function clock(time) {
  const [hours, minutes, seconds] = [time / 3600, (time / 60) % 60, time % 60].map(Math.floor);
  const two = (number) => String(number).padStart(2, "0");
  return hours ? `${hours}:${two(minutes)}:${two(seconds)}` : `${minutes}:${two(seconds)}`;
}

export const length = (seconds) => (seconds < 120 ? `${Math.round(seconds)} s` : `${Math.round(seconds / 60)} min`);

export const goTo = (view) => dispatchEvent(new CustomEvent("go", { detail: view }));
