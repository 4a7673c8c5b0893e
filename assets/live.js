// Shows the server's HTML, and reports clicks on the buttons inside it.
export function render({ model }) {
  const box = document.createElement("div");
  box.className = "live";
  const show = () => { box.innerHTML = model.html; };
  model.on("html", show);
  box.addEventListener("click", (event) => {
    const action = event.target.closest("[data-action]")?.dataset.action;
    if (action) model.send_msg(action);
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
