// The header's buttons and the export panel. Text enters the page only as text.

const ICONS = {
  undo: "M7 4 3 8l4 4M3 8h9a4.5 4.5 0 0 1 0 9H8",
  redo: "M13 4l4 4-4 4M17 8H8a4.5 4.5 0 0 0 0 9h4",
  present: "M2 4h16v10H2zM10 14v3M6 17h8",
};

function element(name, properties, ...children) {
  const made = Object.assign(document.createElement(name), properties);
  made.append(...children);
  return made;
}

function save(name, content) {
  const href = URL.createObjectURL(content);
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

// The server keeps the workspace, so loading the page again loses nothing.
function reloadOnceBack(say) {
  let isLeaving = false;
  addEventListener("beforeunload", () => (isLeaving = true));
  const retry = async () => {
    const answer = await fetch("health", { cache: "no-store" }).catch(() => null);
    if (answer?.ok) location.reload();
    else setTimeout(retry, 2000);
  };
  Bokeh.documents[0].on_event("connection_lost", () => {
    if (isLeaving) return;
    say("The connection is lost. This page comes back by itself once the server answers.");
    setTimeout(retry, 500);
  });
}

function exportPanel(model) {
  const status = element("p", { role: "status", className: "outcome" });
  const code = element("div", { className: "code" }), lists = element("div", { className: "lists" });
  const say = (text, ...more) => { status.classList.remove("warning"); status.replaceChildren(text, ...more); };
  const ask = (message) => { say("Working…"); model.send_msg(message); };
  const button = (label, onclick, title = "") => element("button", { onclick, title }, label);
  const line = (label, ...buttons) =>
    element("div", { className: "line", role: "group", ariaLabel: label }, element("span", { title: label }, label), ...buttons);
  const section = (title, lines) =>
    element("section", {}, element("h2", {}, title), ...(lines.length ? lines : [element("small", {}, "None on this page yet.")]));
  const stop = button("Stop", () => model.send_msg({ ask: "stop" }));

  function copy(text, ...more) {
    const area = element("textarea", { value: text, readOnly: true, ariaLabel: "Text to copy", wrap: "off" });
    area.rows = Math.min(text.split("\n").length + 1, 12);
    code.replaceChildren(area);
    area.select();
    const manually = () => say(document.execCommand("copy") ? "Copied." : "Press Ctrl+C to copy it.", ...more);
    // The clipboard's interface is there only on this machine and over HTTPS.
    (navigator.clipboard?.writeText(text) ?? Promise.reject()).then(() => say("Copied.", ...more), manually);
  }

  function deliver(name, content) {
    save(name, content);
    say(`Saved ${name}.`);
  }

  model.on("msg:custom", (reply) => {
    if (reply.progress) return say(`${reply.progress} `, stop);
    if (reply.name) return deliver(reply.name, new Blob([reply.content]));
    const needs = reply.needs ? [" Run it beside ", button(reply.needs, () => ask({ ask: reply.fetch }), "Download it")] : [];
    if (reply.code) return copy(reply.code, ...needs, reply.needs?.endsWith(".zip") ? ", unzipped." : "");
    say(reply.problem);
    status.classList.add("warning");
  });

  const tableLine = ({ title, name, table, plot }) =>
    line(title, ...Object.entries({ CSV: "csv", Excel: "xlsx", LaTeX: "tex" }).map(([label, format]) =>
      button(label, () => ask({ ask: "table", title, format, ...(plot ? { plot } : { name, ...cellsOf(table) }) }))));

  function figureLine(figure) {
    const stem = figure.title.toLowerCase().match(/[\p{L}\p{N}]+/gu)?.join("-").slice(0, 60) ?? "figure";
    const values = button("GeoPackage", () => ask({ ask: "maps", title: figure.title, maps: figure.maps }));
    return line(
      figure.title,
      ...(figure.maps.length ? [values] : []),
      button("PNG", async () => deliver(`${stem}.png`, await asPng(pictureOf(figure)))),
      button("SVG", () => deliver(`${stem}.svg`, pictureOf(figure))),
    );
  }

  const close = button("Close", () => dialog.close());
  const top = element("header", {}, element("h2", {}, "Save and export"), close);
  const dialog = element("dialog", { ariaLabel: "Save and export" }, top, lists, element("footer", {}, status, code));
  dialog.addEventListener("click", (event) => event.target == dialog && dialog.close());
  const choose = () => { dialog.close(); document.dispatchEvent(new Event("whichw-upload")); };

  function open() {
    const { tables, figures } = exportables();
    const link = button("Copy link", () => copy(location.href));
    link.disabled = !model.query;
    lists.replaceChildren(
      section("Your work", [
        line("Data, W, model, pins and results", button("Save study", () => ask({ ask: "study" })), button("Open study", choose)),
        line(model.query ? "This view, as an address" : "Links are for examples; share a study", link),
        line("Robustness to W, as one HTML file", button("Write report", () => ask({ ask: "report" }))),
      ]),
      section("For other programs", [
        line("This page's numbers", button("Copy as Python", () => ask({ ask: "python" }))),
        line("The sidebar's model, in spatialreg", button("Copy as R", () => ask({ ask: "r" }))),
        line("The sidebar's W", ...model.formats.map(([format, label, help]) => button(label, () => ask({ ask: "weights", format }), help))),
      ]),
      section("Tables on this page", tables.map(tableLine)),
      section("Figures on this page", figures.map(figureLine)),
    );
    say("");
    code.replaceChildren();
    dialog.showModal();
  }
  return { dialog, open };
}

export function render({ model, view }) {
  hasten(view); // here, as a page has just one toolbar
  ignoreEchoes();
  const icon = (ask, ariaLabel, title) => element(
    "button",
    { ariaLabel, title, onclick: () => model.send_msg({ ask }) },
    svgElement("svg", { viewBox: "0 0 20 20" }, svgElement("path", { d: ICONS[ask] })),
  );
  const undo = icon("undo", "Undo", "Undo the last change to the data, the model or W (Ctrl+Z)");
  const redo = icon("redo", "Redo", "Redo (Ctrl+Shift+Z)");
  const present = icon("present", "Presentation mode", "Presentation mode: larger type, and no expert controls");
  const { dialog, open } = exportPanel(model);
  const notice = element("div", { className: "notice", hidden: true, role: "status" });
  const say = (text, ...more) => { notice.hidden = !text; notice.replaceChildren(element("span", {}, text), ...more); };

  function show() {
    undo.disabled = !model.can_undo;
    redo.disabled = !model.can_redo;
    present.ariaPressed = String(model.is_presenting);
    document.documentElement.classList.toggle("presenting", model.is_presenting);
    say(model.notice, element("button", { onclick: () => model.send_msg({ ask: "dismiss" }) }, "Dismiss"));
    history.replaceState(null, "", location.pathname + (model.query && `?${model.query}`));
  }
  for (const name of ["can_undo", "can_redo", "is_presenting", "notice", "query"]) model.on(name, show);
  show();

  document.addEventListener("keydown", (event) => {
    const key = (event.ctrlKey || event.metaKey) && !event.altKey && event.key.toLowerCase();
    const isTyping = event.composedPath()[0].matches?.("textarea, input[type=text]");
    if (isTyping || !["z", "y"].includes(key)) return;
    event.preventDefault();
    (key == "y" || event.shiftKey ? redo : undo).click();
  });
  reloadOnceBack(say);
  const tools = element("div", { className: "tools" }, undo, redo, present, element("button", { onclick: open }, "Save and export"));
  return element("div", { className: "live toolbar" }, tools, dialog, notice);
}
