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

// Shows the server's HTML, and reports clicks on the buttons inside it.
export function render({ model }) {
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
