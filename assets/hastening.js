// Shortcuts through the layout of Bokeh and Panel. None changes what is drawn. They rest on
// internals, so each is taken only if what it replaces is there.

// Bokeh asks for a computed style before each colour, font and label that it uses, thousands of
// times in one layout. Ours are all set on the root, and change only with its class.
function rememberStyles() {
  const root = document.documentElement, known = new Map();
  const remembered = (name, read) => {
    const key = root.className + name;
    if (known.get(key) == null) known.set(key, read());
    return known.get(key);
  };
  const visuals = Bokeh.require("core/visuals/visual")?.VisualProperties?.prototype;
  if (visuals?._get_css_value)
    visuals._get_css_value = function (name) {
      const variable = this.css_prefix + name;
      return remembered(variable, () => getComputedStyle(root).getPropertyValue(variable));
    };
  const plots = Bokeh.require("models/plots/plot_canvas")?.PlotView?.prototype;
  const fontSize = plots && Object.getOwnPropertyDescriptor(plots, "base_font_size")?.get;
  if (fontSize)
    Object.defineProperty(plots, "base_font_size", { get() { return remembered("size", () => fontSize.call(this)); } });
}

// Each layout writes every plot's stylesheet again, and the browser then restyles that plot.
function keepUnchangedSheets() {
  const sheets = Bokeh.require("core/dom")?.InlineStyleSheet?.prototype, write = sheets?._update;
  if (write) sheets._update = function (css) { if (css != this.el.textContent) write.call(this, css); };
}

function layOutOnce(view) {
  let components = Object.getPrototypeOf(view);
  while (components && !Object.hasOwn(components, "_update_bbox")) components = Object.getPrototypeOf(components);
  if (!components || !("is_managed" in view)) return;
  const { _update_bbox: measure, invalidate_layout: layOut } = components;
  // Panel's components always say that their size has changed, so on a resize each of the page's
  // forty lays it all out again.
  components._update_bbox = function () {
    const before = this.lastSize;
    this.lastSize = `${this.el.offsetWidth} ${this.el.offsetHeight}`;
    return measure.call(this) && this.lastSize != before;
  };
  // So does each change in one message from the server.
  components.invalidate_layout = function () {
    if (this.is_managed) return layOut.call(this);
    this.isLayoutDue ||= Promise.resolve().then(() => {
      this.isLayoutDue = null;
      if (this.el.isConnected) layOut.call(this);
    });
  };
}

function hasten(view) {
  rememberStyles();
  keepUnchangedSheets();
  layOutOnce(view);
}
