// The frame of a chart of percentages.

const LEFT = 44,
  EDGE = 12,
  BOTTOM = 24;

export function add(parent, tag, attributes, text = "") {
  const child = parent.appendChild(document.createElementNS(parent.namespaceURI, tag));
  for (const [name, value] of Object.entries(attributes)) child.setAttribute(name, value);
  child.textContent = text;
  return child;
}

const stepFor = (range, most) => [0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500].find((step) => range / step <= most) ?? 1000;

// Draws the axes, and returns where a value lies on each.
export function drawFrame(svg, [first, last], [low, high], unit = "") {
  const { width, height } = svg.getBoundingClientRect();
  const x = (value) => LEFT + EDGE + ((width - LEFT - 3 * EDGE) * (value - first)) / (last - first);
  const y = (value) => EDGE + ((height - EDGE - BOTTOM) * (high - Math.min(Math.max(value, low), high))) / (high - low);
  svg.replaceChildren();
  for (let value = low; value <= high; value += stepFor(high - low, 5)) {
    add(svg, "line", { x1: LEFT, x2: width, y1: y(value), y2: y(value), class: "grid" });
    add(svg, "text", { x: LEFT - 6, y: y(value) + 4, "text-anchor": "end" }, `${value}%`);
  }
  const step = Math.max(stepFor(last - first, width / 70), unit ? 0 : 1);
  for (let value = Math.ceil(first / step) * step; value <= last; value += step) {
    add(svg, "text", { x: x(value), y: height - 5, "text-anchor": "middle" }, value + unit);
  }
  return { x, y };
}
