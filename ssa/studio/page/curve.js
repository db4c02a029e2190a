// The accuracy on each new sentence, as dots, and a line through the mean of the latest few.

import { counted } from "./dom.js";

const SPAN = 5; // sentences
const LEFT = 42, EDGE = 10, BOTTOM = 24;
const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

function add(parent, tag, attributes, text = "") {
  const child = parent.appendChild(document.createElementNS(parent.namespaceURI, tag));
  for (const [name, value] of Object.entries(attributes)) child.setAttribute(name, value);
  child.textContent = text;
  return child;
}

// `points` has [unadapted, adapted] for each sentence.
export function drawCurve(svg, points) {
  const { width, height } = svg.getBoundingClientRect();
  const low = Math.min(80, 20 * Math.floor(Math.max(0, Math.min(...points.flat())) / 20));
  const last = Math.max(points.length, 10);
  const x = (place) => LEFT + EDGE + ((width - LEFT - 2 * EDGE) * place) / (last - 1);
  const y = (value) => EDGE + ((height - EDGE - BOTTOM) * (100 - Math.max(value, low))) / (100 - low);
  svg.replaceChildren();
  for (let value = low; value <= 100; value += low < 60 ? 20 : 10) {
    add(svg, "line", { x1: LEFT, x2: width, y1: y(value), y2: y(value), class: "grid" });
    add(svg, "text", { x: LEFT - 6, y: y(value) + 4, "text-anchor": "end" }, `${value}%`);
  }
  for (let place = 0; place < last; place += Math.ceil(last / 10)) {
    add(svg, "text", { x: x(place), y: height - 5, "text-anchor": "middle" }, place + 1);
  }
  ["unadapted", "adapted"].forEach((name, column) => {
    const values = points.map((point) => point[column]);
    const group = add(svg, "g", { class: name });
    const line = values.map((_, place) => [x(place), y(mean(values.slice(0, place + 1).slice(-SPAN)))]);
    add(group, "polyline", { points: line.join(" ") });
    values.forEach((value, place) => add(group, "circle", { cx: x(place), cy: y(value), r: 3 }));
  });
}

export function describeGain(points) {
  const gains = points.slice(1).map(([unadapted, adapted]) => adapted - unadapted); // the first had no profile
  if (!gains.length) return "From the second sentence on, this shows what the profile gains.";
  const span = gains.length >= 4 * SPAN ? 2 * SPAN : SPAN;
  const [earlier, latest] = [gains.slice(-2 * span, -span), gains.slice(-span)];
  const signed = (values) => `${mean(values) < 0 ? "−" : "+"}${Math.abs(mean(values)).toFixed(0)}`;
  const now = `The profile made a difference of ${signed(latest)} points on the last ${counted(latest.length, "sentence")}`;
  if (earlier.length < span) return `${now}.`;
  return `${now}, and ${signed(earlier)} on the ${span} before. When that stops growing, more reading gains little.`;
}
