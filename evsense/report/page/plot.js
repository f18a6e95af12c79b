// Scales, axes, legends and saving, for figures drawn as SVG at the page's own width.
// All styling is in attributes, so that a saved figure looks as it does here.

const INK = "#1b2430", SOFT = "#566273", GRID = "#e6eaef";
const COLOURS = ["#0f62b7", "#d9730d", "#0b8a5f", "#b03a8c", "#7355c9", "#8a6d1b", "#0e8fa3", "#c03434", "#6f9c1c", "#e08bb4", "#23395d", "#e3b505", "#8b95a3"];
const CHARACTER_PX = 7;

function add(parent, tag, attributes = {}, text) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  if (text !== undefined) node.textContent = text;
  parent.append(node);
  return node;
}

function short(value) {
  return String(Number(value.toPrecision(3)));
}

function withPrefix(value, unit, digits = 3) {
  if (value === 0) return "0";
  const step = Math.max(-4, Math.min(1, Math.floor(Math.log10(Math.abs(value)) / 3 + 1e-9)));
  return `${Number((value / 1000 ** step).toPrecision(digits))} ${["p", "n", "µ", "m", "", "k"][step + 4]}${unit}`;
}

// A scale maps a value to 0..1 with `at`, and offers about `count` round values with `ticks`.
function linear(low, high) {
  if (high <= low) [low, high] = [low - 1, low + 1];
  return {
    at: (value) => (value - low) / (high - low),
    ticks(count) {
      const rough = (high - low) / count, decade = 10 ** Math.floor(Math.log10(rough));
      const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= rough);
      const ticks = [];
      for (let k = Math.ceil(low / step); k * step <= high; k++) ticks.push(Number((k * step).toPrecision(12)));
      return ticks;
    },
  };
}

function logarithmic(values) {
  const least = Math.min(...values), most = Math.max(...values);
  const margin = Math.max((most / least) ** 0.06, 1.01);
  const low = least / margin, high = most * margin;
  return {
    at: (value) => Math.log(value / low) / Math.log(high / low),
    ticks(count) {
      if (high / low < 6) return linear(low, high).ticks(count);
      let ticks;
      for (const factors of [[1, 2, 5], [1, 3], [1]]) {
        ticks = [];
        for (let power = Math.floor(Math.log10(low)); 10 ** power <= high; power++) {
          ticks.push(...factors.map((f) => f * 10 ** power).filter((t) => t >= low && t <= high));
        }
        if (ticks.length <= count + 1) break;
      }
      return ticks;
    },
  };
}

// Entries are {label, colour, line?, hollow?}. Returns the height used.
function legend(svg, entries, left, right) {
  let x = left, y = 12;
  for (const { label, colour, line, hollow } of entries) {
    const width = 30 + label.length * CHARACTER_PX;
    if (x + width - 12 > right && x > left) [x, y] = [left, y + 18];
    if (line) add(svg, "path", { d: `M${x} ${y}h13`, stroke: colour, "stroke-width": 2 });
    else add(svg, "circle", { cx: x + 7, cy: y, r: 4, stroke: colour, "stroke-width": 1.5, fill: hollow ? "#fff" : colour });
    add(svg, "text", { x: x + 18, y: y + 4, fill: SOFT }, label);
    x += width;
  }
  return y + 16;
}

// Draws the grid and labels inside `box`, and returns the maps from values to pixels.
function axes(svg, box, horizontal, vertical) {
  const x = (value) => box.left + horizontal.scale.at(value) * (box.right - box.left);
  const y = (value) => box.bottom - vertical.scale.at(value) * (box.bottom - box.top);
  const text = { fill: SOFT, "text-anchor": "middle" };
  for (const tick of horizontal.scale.ticks(Math.max(3, (box.right - box.left) / 90))) {
    add(svg, "path", { d: `M${x(tick)} ${box.top}V${box.bottom}`, stroke: GRID });
    add(svg, "text", { ...text, x: x(tick), y: box.bottom + 16 }, (horizontal.format ?? String)(tick));
  }
  for (const tick of vertical.scale.ticks(6)) {
    add(svg, "path", { d: `M${box.left} ${y(tick)}H${box.right}`, stroke: GRID });
    add(svg, "text", { ...text, x: box.left - 5, y: y(tick) + 4, "text-anchor": "end" }, (vertical.format ?? String)(tick));
  }
  add(svg, "text", { ...text, x: (box.left + box.right) / 2, y: box.bottom + 34 }, horizontal.label);
  add(svg, "text", { ...text, transform: `translate(11 ${(box.top + box.bottom) / 2}) rotate(-90)` }, vertical.label);
  return { x, y };
}

function download(blob, name) {
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 10000);
}

async function savePng(markup, name) {
  const image = new Image();
  image.src = `data:image/svg+xml,${encodeURIComponent(markup)}`;
  await image.decode();
  const canvas = Object.assign(document.createElement("canvas"), { width: 2 * image.width, height: 2 * image.height });
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  canvas.toBlob((blob) => download(blob, name));
}

const redraws = new Map();
addEventListener("resize", () => redraws.forEach((redraw) => redraw()));

// Fills the <figure> with this id. `draw(svg, width)` returns the height that it used.
function figure(id, draw, actions = {}) {
  const holder = document.getElementById(id);
  holder.replaceChildren();
  const buttons = Object.assign(document.createElement("div"), { className: "buttons" });
  const svg = add(holder, "svg", {
    "font-family": "system-ui, sans-serif", "font-size": 12, role: "img", "aria-label": holder.dataset.title,
  });
  holder.prepend(buttons);
  const markup = () => new XMLSerializer().serializeToString(svg);
  for (const [label, action] of Object.entries({
    ...actions,
    SVG: () => download(new Blob([markup()], { type: "image/svg+xml" }), `${id}.svg`),
    PNG: () => savePng(markup(), `${id}.png`),
  })) {
    buttons.append(Object.assign(document.createElement("button"), { textContent: label, onclick: action }));
  }
  function redraw() {
    const width = Math.max(holder.clientWidth, 240);
    svg.replaceChildren();
    add(svg, "rect", { width: "100%", height: "100%", fill: "#fff" });
    svg.setAttribute("width", width);
    svg.setAttribute("height", draw(svg, width));
  }
  redraw();
  redraws.set(id, redraw);
  return { svg, redraw };
}
