// Colours a large map. The server says once for each view which region each pixel lies in, and
// then sends one colour and one style for each region in view. dashboard/plots/pixels.py has the rest.

const MUTED = 1, HATCHED = 2, SELECTED = 4, FADED = 8;

function rgbaOf(colours) {
  const pen = new OffscreenCanvas(colours.length, 1).getContext("2d", { willReadFrequently: true });
  colours.forEach((colour, place) => { pen.fillStyle = colour; pen.fillRect(place, 0, 1, 1); });
  return new Uint32Array(pen.getImageData(0, 0, colours.length, 1).data.buffer);
}

const thinned = (rgba, share) => (rgba & 0xffffff) | (((rgba >>> 24) * share) << 24);

function paint({ steps: [steps], codes: [codes], styles: [styles], palette: [palette], border: [border] }, inks) {
  const [height, width] = steps.shape, colours = rgbaOf(palette), [grey, orange] = rgbaOf(inks);
  const regions = new Int32Array(steps.length), image = new Uint32Array(steps.length);
  for (let at = 0, region = 0; at < steps.length; at++) regions[at] = region += steps[at];
  let code = 0; // it too comes as steps, which pack better
  const fills = Uint32Array.from(codes, (step, region) =>
    thinned(colours[(code = (code + step) % 256)], styles[region] & FADED ? 0.2 : styles[region] & MUTED ? 0.25 : 1));
  const stripe = Math.round(5 * devicePixelRatio), rim = Math.round(2 * devicePixelRatio);

  for (let row = 0, at = 0; row < height; row++)
    for (let column = 0; column < width; column++, at++) {
      const region = regions[at], style = styles[region];
      const differs = (step) => (regions[at + step] ?? region) != region;
      image[at] = style & HATCHED ? ((column - row) % stripe ? 0 : grey) : fills[region];
      if (!border) continue;
      if (style & SELECTED && [rim, -rim, rim * width, -rim * width].some(differs)) image[at] = orange;
      else if ((column + 1 < width && differs(1)) || differs(width)) image[at] = grey;
    }
  return Object.assign(image, { shape: [height, width], dimension: 2 });
}
