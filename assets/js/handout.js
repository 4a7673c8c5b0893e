// The page that engine/study/handout.py writes. It looks up fits, and works out no statistic.
// Text enters the page only as text.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent), axes = new Map(data.axes);
const stops = data.sliders.map((slider) => slider.start);
let touched = 0, values = [];

function element(name, properties, ...children) {
  const made = Object.assign(document.createElement(name), properties);
  made.append(...children);
  return made;
}

function shape(name, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) made.setAttribute(key, value);
  made.append(...children);
  return made;
}

const unpacked = (text) => new Float32Array(Uint8Array.from(atob(text), (byte) => byte.charCodeAt(0)).buffer);
const pointAt = (places) => data.points[data.cells[places.reduce((cell, place, i) => cell * data.sliders[i].ticks.length + place, 0)]];

function drawMap(point) {
  const layer = byId("layer").selectedIndex, { span: [low, high], ends, palette } = data.layers[layer];
  const packed = layer == data.layers.length - 1 ? data.outcome : point.layers[layer];
  values = packed ? unpacked(packed) : [];
  regions.forEach((region, place) => {
    const shade = Math.max(0, Math.min(palette.length - 1, Math.floor(((values[place] - low) / (high - low)) * palette.length)));
    region.setAttribute("fill", palette[shade] ?? "transparent");
  });
  byId("low").textContent = `≤ ${ends[0]}`;
  byId("high").textContent = `≥ ${ends[1]}`;
  byId("ramp").style.background = `linear-gradient(90deg, ${palette})`;
}

function drawEstimates(point) {
  const rows = [...axes.keys()].map((label) => {
    const [estimate = "", ...ends] = point.measures[label]?.texts ?? [];
    return element("tr", {}, element("th", {}, label), element("td", {}, estimate), element("td", {}, ends.join(" to ")));
  });
  byId("estimates").replaceChildren(...rows);
}

function drawCurve() {
  const label = byId("measure").value, ticks = axes.get(label), slider = data.sliders[touched];
  if (!ticks) return;
  const [low, high] = [ticks[0][0], ticks.at(-1)[0]], [left, right, top, bottom] = [64, 580, 10, 188];
  const x = (stop) => left + ((right - left) * stop) / Math.max(slider.ticks.length - 1, 1);
  const y = (value) => Math.max(top, Math.min(bottom, bottom - ((bottom - top) * (value - low)) / (high - low)));
  const known = slider.ticks.flatMap((_, stop) => {
    const found = pointAt(stops.map((own, i) => (i == touched ? stop : own))).measures[label];
    return found ? [[stop, ...found.values]] : [];
  });
  const along = (rows, column) => rows.map((row) => `${x(row[0])},${y(row[column] ?? row[1])}`);
  byId("curve").replaceChildren(
    ...ticks.flatMap(([value, text]) => [
      shape("line", { x1: left, x2: right, y1: y(value), y2: y(value), stroke: value ? "var(--rule)" : "var(--muted)" }),
      shape("text", { x: left - 10, y: y(value) + 4, "text-anchor": "end" }, text),
    ]),
    ...slider.ticks.map((text, stop) => shape("text", { x: x(stop), y: bottom + 18, "text-anchor": "middle" }, text)),
    shape("text", { x: (left + right) / 2, y: bottom + 36, "text-anchor": "middle" }, slider.label),
    shape("polygon", { points: [...along(known, 2), ...along(known, 3).reverse()].join(" "), fill: "var(--blue)", opacity: 0.2 }),
    shape("polyline", { points: along(known, 1).join(" "), fill: "none", stroke: "var(--blue)", "stroke-width": 2 }),
    ...known.map(([stop, value]) => {
      const look = stop == stops[touched] ? { r: 6, fill: "var(--orange)" } : { r: 3, fill: "var(--blue)" };
      return shape("circle", { cx: x(stop), cy: y(value), "data-value": value, ...look });
    }),
  );
}

function draw() {
  const point = pointAt(stops);
  byId("recipe").textContent = point.recipe;
  byId("notes").textContent = point.notes.join(" ");
  drawMap(point);
  drawEstimates(point);
  drawCurve();
}

data.sliders.forEach(({ label, ticks, start }, place) => {
  const output = element("output", {}, ticks[start]);
  const input = element("input", { type: "range", min: 0, max: ticks.length - 1, value: start, ariaLabel: label, ariaValueText: ticks[start] });
  input.addEventListener("input", () => {
    stops[(touched = place)] = input.valueAsNumber;
    output.textContent = input.ariaValueText = ticks[input.valueAsNumber];
    draw();
  });
  byId("sliders").append(element("label", {}, element("span", {}, label), output, input));
});

const regions = data.paths.map((d, place) => {
  const region = shape("path", { d });
  region.addEventListener("pointerenter", () => {
    const value = Number.isFinite(values[place]) ? values[place].toLocaleString("en", { maximumSignificantDigits: 4 }) : "none";
    byId("pointed").textContent = `${data.names[place]}: ${value}`;
  });
  return region;
});
byId("map").setAttribute("viewBox", data.box.join(" "));
byId("map").append(...regions);
byId("layer").append(...data.layers.map(({ title }) => element("option", {}, title)));
byId("measure").append(...[...axes.keys()].map((label) => element("option", { value: label }, label)));
for (const menu of ["layer", "measure"]) byId(menu).addEventListener("change", draw);
draw();
