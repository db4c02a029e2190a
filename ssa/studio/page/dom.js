// Users' text enters the page only as text nodes, through these functions.

export const byId = (id) => document.getElementById(id);

export function element(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

export function setText(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text; // or a screen reader would read it again
}

export function show(id, isShown) {
  byId(id).hidden = !isShown;
}

export function showProblem(text = "") {
  setText("problem", text);
  show("problem", text);
}

export const counted = (count, one, several = `${one}s`) => `${count} ${count === 1 ? one : several}`;

const player = new Audio();

export function play(source) {
  if (player.src.startsWith("blob:")) URL.revokeObjectURL(player.src);
  player.src = source instanceof Blob ? URL.createObjectURL(source) : source;
  player.play().catch(() => {}); // browsers refuse until the page has been touched
}

export const stopPlaying = () => player.pause();
