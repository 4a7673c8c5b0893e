// Changes only what differs, so that a button keeps its focus, and a click on it is not lost.
function patch(node, wanted) {
  if (node.isEqualNode(wanted)) return;
  if (node.nodeName != wanted.nodeName || !node.attributes) return node.replaceWith(wanted);
  for (const name of node.getAttributeNames()) if (!wanted.hasAttribute(name)) node.removeAttribute(name);
  for (const { name, value } of wanted.attributes) node.setAttribute(name, value);
  const had = [...node.childNodes], wants = [...wanted.childNodes];
  wants.forEach((child, place) => (had[place] ? patch(had[place], child) : node.append(child)));
  had.slice(wants.length).forEach((child) => child.remove());
}

// Panel's components always say that their size has changed, so on a resize each of the page's forty
// lays it all out again. Only the first need do so.
function layOutOnlyOnChange(view) {
  let base = Object.getPrototypeOf(view);
  while (base && !Object.hasOwn(base, "_update_bbox")) base = Object.getPrototypeOf(base);
  const update = base?._update_bbox;
  if (!update || update.compares) return;
  base._update_bbox = function () {
    const before = this.lastSize;
    this.lastSize = `${this.el.offsetWidth} ${this.el.offsetHeight}`;
    return update.call(this) && this.lastSize != before;
  };
  base._update_bbox.compares = true;
}

// Shows the server's HTML, and reports clicks on the buttons inside it.
export function render({ model, view }) {
  layOutOnlyOnChange(view);
  const box = document.createElement("div");
  box.className = "live";
  const show = () => patch(box, Object.assign(box.cloneNode(), { innerHTML: model.html }));
  model.on("html", show);
  model.on("msg:custom", ({ name, content }) => {
    const href = URL.createObjectURL(new Blob([content]));
    Object.assign(document.createElement("a"), { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  });
  box.addEventListener("click", (event) => {
    const { action, reveal } = event.target.closest("button")?.dataset ?? {};
    if (action) model.send_msg(action);
    // Each box is in a shadow root of its own, so it must find its own anchors.
    if (reveal) document.dispatchEvent(new CustomEvent("whichw-reveal", { detail: reveal }));
  });
  document.addEventListener("whichw-reveal", ({ detail }) => {
    box.querySelector(`[data-anchor=${detail}]`)?.scrollIntoView({ block: "end" });
  });
  show();
  return box;
}

// panel-material-ui opens a menu on a click alone, so the usual keys are turned into one.
document.addEventListener("keydown", (event) => {
  const menu = event.composedPath()[0];
  const opens = ["Enter", " ", "ArrowDown", "ArrowUp"].includes(event.key);
  if (opens && menu.matches?.("[role=combobox][aria-expanded=false]")) menu.click();
});

// Bokeh asks for a computed style before each colour and font that it uses, thousands of times in
// one layout. Ours are all set on the root, and change only with its class.
const visuals = Bokeh.require("core/visuals/visual")?.VisualProperties?.prototype;
if (visuals?._get_css_value) {
  const root = document.documentElement, known = new Map();
  visuals._get_css_value = function (name) {
    const variable = this.css_prefix + name, key = root.className + variable;
    if (!known.has(key)) known.set(key, getComputedStyle(root).getPropertyValue(variable));
    return known.get(key);
  };
}
