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
