// A card as one picture: Bokeh's plots as vectors, with the headings and legends that are HTML.

const PNG_SCALE = 3, MARGIN = 10;

function svgElement(name, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  element.append(...children);
  return element;
}

const placed = ({ x, y, width, height }) => ({ x, y, width, height });

// One piece for each line that the browser broke the text into.
function* textPieces(node) {
  const style = getComputedStyle(node.parentElement), range = document.createRange(), lines = [];
  for (const word of node.data.matchAll(/\S+/g)) {
    range.setStart(node, word.index);
    range.setEnd(node, word.index + word[0].length);
    const box = range.getClientRects()[0], last = lines.at(-1);
    if (box && last?.box.y == box.y) {
      last.text += ` ${word[0]}`;
      last.box.width = box.right - last.box.x;
    } else if (box) lines.push({ text: word[0], box });
  }
  const size = parseFloat(style.fontSize) * (node.parentElement.currentCSSZoom ?? 1);
  const font = { "font-size": size, "font-weight": style.fontWeight, fill: style.color };
  for (const { text, box } of lines) {
    const place = { x: box.x, y: box.y + 0.79 * box.height, textLength: box.width };
    yield [box, svgElement("text", { ...place, ...font, lengthAdjust: "spacingAndGlyphs" }, text)];
  }
}

function* swatchPieces(swatch) {
  const style = getComputedStyle(swatch), box = swatch.getBoundingClientRect();
  const colours = style.backgroundImage.match(/(rgba?|color)\([^)]*\)/g) ?? [style.backgroundColor];
  const id = `ramp-${Math.round(box.x)}-${Math.round(box.y)}`;
  const stops = colours.map((colour, place) =>
    svgElement("stop", { offset: place / Math.max(colours.length - 1, 1), "stop-color": colour }));
  yield [box, svgElement("linearGradient", { id }, ...stops)];
  const edge = { stroke: style.borderColor, "stroke-width": parseFloat(style.borderWidth) };
  const rx = style.borderRadius == "50%" ? box.width / 2 : 0;
  yield [box, svgElement("rect", { ...placed(box), ...edge, rx, fill: `url(#${id})`, opacity: style.opacity })];
}

// Its look comes from stylesheets, which a file does not have.
function inlined(drawing) {
  const copy = drawing.cloneNode(true), originals = [...drawing.querySelectorAll("*")];
  const names = "fill fill-rule fill-opacity stroke stroke-width stroke-dasharray stroke-linecap opacity vector-effect font-size text-anchor";
  copy.querySelectorAll("*").forEach((each, place) => {
    const style = getComputedStyle(originals[place]);
    for (const name of names.split(" ")) each.setAttribute(name, style.getPropertyValue(name));
  });
  return copy;
}

function nested(drawing, box) {
  for (const [key, value] of Object.entries(placed(box))) drawing.setAttribute(key, value);
  drawing.removeAttribute("style");
  return [box, drawing];
}

function* piecesOf(node) {
  if (node.nodeType == Node.TEXT_NODE) return yield* textPieces(node);
  if (node.nodeType != Node.ELEMENT_NODE || node.matches("button, .legend small")) return;
  if (node.matches("svg")) return yield nested(inlined(node), node.getBoundingClientRect());
  if (node.matches("i") && !node.textContent) return yield* swatchPieces(node);
  for (const child of node.childNodes) yield* piecesOf(child);
}

function pictureOf({ boxes, plots }) {
  const wanted = plots.length ? ".title, .legend, .caption" : ":scope > *";
  const parts = boxes.flatMap((box) => [...box.querySelectorAll(wanted)]);
  const pieces = [
    ...plots.map((plot) => nested(plot.export("svg", false).ctx.get_svg(), plot.el.getBoundingClientRect())),
    ...parts.flatMap((part) => [...piecesOf(part)]),
  ];
  const [x, y] = ["left", "top"].map((side) => Math.min(...pieces.map(([box]) => box[side])) - MARGIN);
  const [right, bottom] = ["right", "bottom"].map((side) => Math.max(...pieces.map(([box]) => box[side])) + MARGIN);
  const width = Math.ceil(right - x), height = Math.ceil(bottom - y);
  const paper = svgElement("rect", { x, y, width, height, fill: getComputedStyle(document.body).backgroundColor });
  const whole = { width, height, viewBox: `${x} ${y} ${width} ${height}`, "font-family": "Roboto, Helvetica, Arial, sans-serif" };
  const drawing = svgElement("svg", whole, paper, ...pieces.map(([, piece]) => piece));
  return new Blob([new XMLSerializer().serializeToString(drawing)], { type: "image/svg+xml" });
}

async function asPng(picture) {
  const image = Object.assign(new Image(), { src: URL.createObjectURL(picture) });
  await image.decode();
  const canvas = new OffscreenCanvas(PNG_SCALE * image.width, PNG_SCALE * image.height);
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  URL.revokeObjectURL(image.src);
  return canvas.convertToBlob();
}
