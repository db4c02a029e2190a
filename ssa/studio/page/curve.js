// What the profile gains. One sentence says little, so each point is the mean of all the sentences up to it.

import { add, drawFrame } from "./chart.js";
import { counted } from "./dom.js";

export const FEWEST = 4; // sentences after the first, which had no profile
const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

// `points` has [unadapted, adapted] for each sentence from the second on.
export function drawCurve(svg, points) {
  const running = (column) => points.map((_, place) => mean(points.slice(0, place + 1).map((point) => point[column])));
  const lines = [0, 1].map((column) => running(column).slice(FEWEST - 1));
  const low = Math.min(80, 20 * Math.floor(Math.min(...lines.flat()) / 20));
  const { x, y } = drawFrame(svg, [FEWEST + 1, Math.max(points.length + 1, 12)], [low, 100]);
  ["unadapted", "adapted"].forEach((name, column) => {
    const group = add(svg, "g", { class: name });
    const places = lines[column].map((value, place) => [x(place + FEWEST + 1), y(value)]);
    add(group, "polyline", { points: places.join(" ") });
    for (const [cx, cy] of places) add(group, "circle", { cx, cy, r: 3 });
  });
}

export function describeGain(points) {
  if (points.length < FEWEST)
    return `Read ${counted(FEWEST - points.length, "more sentence")} to see what the profile gains.`;
  const gains = points.map(([unadapted, adapted]) => adapted - unadapted);
  const [gain, freedom] = [mean(gains), gains.length - 1];
  const student = 1.96 + 2.4 / freedom + 3.8 / freedom ** 2; // the 97.5% point of t, within 0.02
  const margin = student * Math.sqrt(mean(gains.map((one) => (one - gain) ** 2)) / freedom);
  const [size, doubt] = [Math.abs(gain).toFixed(0), `give or take ${Math.max(1, Math.round(margin))}`];
  if (Math.abs(gain) <= margin)
    return `These sentences cannot yet tell the profile's effect from chance, which is about ${Math.max(1, Math.round(margin))} points either way.`;
  if (gain < 0)
    return `The profile has cost ${size} points, ${doubt}. Listen to the takes, and remove any that were misread.`;
  return `The profile has gained ${size} points, ${doubt}. When the gap stops growing, more reading gains little.`;
}
