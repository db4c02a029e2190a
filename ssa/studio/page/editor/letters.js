// The orthography's special letters, to click or to type.

import { button, byId, reporting, setChildren, show } from "../dom.js";
import { request } from "../server.js";

let letters = []; // each with the plain letter from which it is typed
let own = "";

// As if it were typed, so that the browser's own undoing knows of it.
function type(field, text, from = field.selectionStart) {
  field.focus();
  field.setSelectionRange(from, field.selectionEnd);
  document.execCommand("insertText", false, text);
}

export function hasNewLetters(text) {
  const known = letters.map(([letter]) => letter).join("");
  return [...text.toLowerCase().normalize()].some(
    (one) => one > "~" && /[\p{L}\p{M}]/u.test(one) && !known.includes(one),
  );
}

export async function showLetters(id, field, body) {
  ({ letters, own } = await request("letters", body));
  setChildren(id, letters, ([letter]) => {
    const onclick = (event) => type(field, event.shiftKey ? letter.toUpperCase() : letter);
    return Object.assign(button(letter, onclick, "letter"), { tabIndex: field === byId("text") ? -1 : 0 });
  });
  show("next-letter", letters.length);
}

// The letter before the caret becomes the next of its family, as in e, é, ɛ, e. One that has none goes through them all.
function changeLastLetter(field) {
  const before = field.value.slice(0, field.selectionStart);
  const longest = letters
    .filter(([letter]) => before.toLowerCase().endsWith(letter))
    .sort((a, b) => b[0].length - a[0].length);
  const [last, plain] = longest[0] ?? Array(2).fill(before.slice(-1).toLowerCase());
  const family = letters.filter(([letter, key]) => key === plain && letter !== plain).map(([letter]) => letter);
  const orphans = letters.filter(([letter, key]) => letter === key).map(([letter]) => letter);
  if (!family.length && !orphans.includes(last)) return type(field, orphans[0] ?? "");
  const ring = family.length ? [plain, ...family] : orphans;
  const next = ring[(ring.indexOf(last) + 1) % ring.length];
  type(field, before.endsWith(last) ? next : next.toUpperCase(), before.length - last.length);
}

byId("next-letter").onclick = () => changeLastLetter(byId("text"));
byId("own-letters").onclick = reporting(async () => {
  const typed = prompt("Type or paste the letters that you want in the row, with spaces between them.", own);
  if (typed !== null) await showLetters("letters", byId("text"), JSON.stringify({ own: typed }));
});
