// Shows a Bokeh figure that came as JSON, in a document of its own, and reports clicks on it.
function discard(views) {
  const roots = [...views.roots], { document } = roots[0].model;
  for (const view of roots) Bokeh.index.delete(view);
  views.clear();
  Bokeh.documents.splice(Bokeh.documents.indexOf(document), 1);
}

// The theme's variables reach a plot's axes, but not these.
function colourKeys(plot, colour) {
  for (const part of plot.references()) {
    if (part.type == "Legend") part.setv({ label_text_color: colour, title_text_color: colour });
    if (part.type == "ColorBar") part.setv({ major_label_text_color: colour, title_text_color: colour });
  }
}

export function render({ model }) {
  const box = document.createElement("div");
  // A canvas does not follow the theme by itself. This transition tells when it has changed.
  box.style.cssText = "display: grid; color: var(--mui-palette-text-primary); transition: color 1ms";
  let shown, wanted, queue = Promise.resolve();

  function tapped({ x, y, origin }) {
    const within = (at, { start, end }) => (at - start) * (at - end) <= 0;
    if (within(x, origin.x_range) && within(y, origin.y_range)) model.send_msg([x, y]);
  }

  // The old figure stays until the new one is there, so that the page does not jump.
  async function replace(item) {
    if (item !== wanted) return;
    const old = shown, frames = [...box.children];
    shown = undefined;
    if (item) {
      const frame = box.appendChild(document.createElement("div"));
      frame.style.cssText = "grid-area: 1 / 1; min-width: 0";
      shown = await Bokeh.embed.embed_item(JSON.parse(item), frame);
      const plot = shown.roots[0].model;
      plot.on_event("tap", tapped);
      colourKeys(plot, getComputedStyle(box).color);
    }
    if (old) discard(old);
    frames.forEach((frame) => frame.remove());
  }

  function show(item) {
    wanted = item;
    queue = queue.then(() => replace(item)).catch(console.error);
  }

  model.on("item", () => show(model.item));
  model.on("remove", () => show(""));
  box.addEventListener("transitionend", ({ target }) => target == box && show(wanted));
  show(model.item);
  return box;
}
