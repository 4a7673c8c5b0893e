// Tells the server what a large map has in view, once that has stopped changing, and moves the view
// when the server asks. `target.tags` holds the middle and the half-sides of the box that it asks for.

const MOST_ZOOM = 2, PAUSE = 120;

function follow() {
  const [x, y, wide, high, count] = target.tags;
  if (!count || target.followed == count) return;
  target.followed = count;
  const [width, height] = view.size, scale = Math.max(wide / width, high / height);
  for (const [range, middle, half] of [[across, x, scale * width], [up, y, scale * height]]) {
    range.have_updated_interactively = true;
    range.setv({ start: middle - half, end: middle + half });
  }
}

function report() {
  if (!(view.size?.[0] > 0 && view.size[1] > 0)) return;
  follow();
  const zoom = Math.min(devicePixelRatio, MOST_ZOOM);
  const seen = [across.start, across.end, up.start, up.end, ...view.size.map((side) => Math.round(side * zoom)), zoom];
  if (seen.every(Number.isFinite)) view.tags = seen;
}

// A figure that comes back on show may have kept its size, and so not report it.
view.size = cb_obj.inner_width ? [cb_obj.inner_width, cb_obj.inner_height]
  : view.size ?? view.tags.slice(4, 6).map((side) => side / view.tags[6]);
clearTimeout(view.timer);
view.timer = setTimeout(report, PAUSE);
