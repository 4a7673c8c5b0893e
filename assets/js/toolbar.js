// The header's buttons and the export panel, which dashboard/export/toolbar.py answers.
// Text enters the page only as text.

const ICONS = {
  undo: "M7 4 3 8l4 4M3 8h9a4.5 4.5 0 0 1 0 9H8",
  redo: "M13 4l4 4-4 4M17 8H8a4.5 4.5 0 0 0 0 9h4",
  leave: "M8 3H4v14h4M13 6l4 4-4 4M17 10H8",
  present: "M2 4h16v10H2zM10 14v3M6 17h8",
};

function element(name, properties, ...children) {
  const made = Object.assign(document.createElement(name), properties);
  made.append(...children);
  return made;
}

function download(name, content) {
  const href = URL.createObjectURL(new Blob([content]));
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

// The address holds the view and the theme. Each page is a step for Back and Forward.
function showAddress(model) {
  const query = [model.query, model.is_dark && "theme=dark"].filter(Boolean).join("&");
  const isStep = history.state?.page && history.state.page != model.page;
  history[isStep ? "pushState" : "replaceState"]({ page: model.page }, "", location.pathname + (query && `?${query}`));
}

function signOut(how) {
  if (!confirm("Sign out? To keep your work, first save it as a study.")) return;
  if (how == "link") return location.assign("logout");
  document.body.appendChild(element("form", { method: "post", action: "logout" })).submit();
}

// The server keeps the workspace, so loading the page again loses nothing.
function reloadOnReconnect(say) {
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
  const declared = element("div", { className: "lists" }); // what the page offers, which the server lists
  const say = (text, ...more) => { status.classList.remove("warning"); status.replaceChildren(text, ...more); };
  const send = (action, details) => { say("Working…"); model.send_msg({ action, ...details }); };
  const button = (label, onclick, title = "") => element("button", { onclick, title }, label);
  const line = (label, ...buttons) =>
    element("div", { className: "line", role: "group", ariaLabel: label }, element("span", { title: label }, label), ...buttons);
  const section = (title, lines, ...choice) =>
    element("section", {}, element("div", { className: "heading" }, element("h2", {}, title), ...choice), ...(lines.length ? lines : [element("small", {}, "None on this page yet.")]));
  const stop = button("Stop", () => send("stop"));

  function copy(text, ...more) {
    const area = element("textarea", { value: text, readOnly: true, ariaLabel: "Text to copy", wrap: "off" });
    area.rows = Math.min(text.split("\n").length + 1, 12);
    code.replaceChildren(area);
    area.select();
    const manually = () => say(document.execCommand("copy") ? "Copied." : "Press Ctrl+C to copy it.", ...more);
    // The clipboard's interface is there only on this machine and over HTTPS.
    (navigator.clipboard?.writeText(text) ?? Promise.reject()).then(() => say("Copied.", ...more), manually);
  }

  const stars = element("input", { type: "checkbox" });
  const width = element("select", {}, new Option("Two columns, 178 mm", "two_columns"), new Option("One column, 85 mm", "one_column"));
  const exportLine = ([title, formats]) =>
    line(title, ...Object.entries(formats).map(([format, label]) => button(label, () => send("export", { title, format, stars: stars.checked, width: width.value }))));

  model.on("msg:custom", (reply) => {
    if (reply.tables) {
      const hasFits = reply.tables.some(([title]) => title.startsWith("Regression table"));
      const starring = hasFits ? [element("label", {}, stars, " Stars in the regression table")] : [];
      declared.replaceChildren(
        section("Tables on this page", reply.tables.map(exportLine), ...starring),
        section("Figures on this page", reply.figures.map(exportLine), element("label", {}, "Width ", width)),
      );
    } else if (reply.said) {
      say(reply.said);
    } else if (reply.progress) {
      say(`${reply.progress} `, stop);
    } else if (reply.name) {
      download(reply.name, reply.content);
      say(`Saved ${reply.name}.`);
    } else if (reply.code) {
      const needs = reply.needs ? [" Run it beside ", button(reply.needs, () => send(reply.action), "Download it")] : [];
      copy(reply.code, ...needs, reply.needs.endsWith(".zip") ? ", unzipped." : "");
    } else {
      say(reply.problem);
      status.classList.add("warning");
    }
  });

  const close = button("Close", () => dialog.close());
  const top = element("header", {}, element("h2", {}, "Save and export"), close);
  const dialog = element("dialog", { ariaLabel: "Save and export" }, top, lists, declared, element("footer", {}, status, code));
  dialog.addEventListener("click", (event) => event.target == dialog && dialog.close());
  const choose = () => { dialog.close(); document.dispatchEvent(new Event("whichw-upload")); };

  const toggle = button("", () => send("autosave")), where = element("small", { className: "where" });
  const automatic = line("Saved automatically, as you work", toggle, button("Clear", () => send("clear"), "Delete all that it has saved"));
  function showAutosave() {
    const { isOn, place } = model.autosave ?? {};
    automatic.hidden = !place;
    toggle.textContent = isOn ? "Turn off" : "Turn on";
    where.textContent = !place ? "This server saves nothing by itself." : isOn ? `It is kept in ${place}.` : "That is turned off.";
  }
  model.on("autosave", showAutosave);
  showAutosave();

  function open() {
    const link = button("Copy link", () => copy(`${location.origin}${location.pathname}?${model.query}`));
    link.disabled = !model.query;
    lists.replaceChildren(
      section("Your work", [
        line("Data, W, model, pins and results", button("Save study", () => send("study")), button("Open study", choose)),
        line(model.query ? "This view, as an address" : "Links are for examples; share a study", link),
        line("Robustness to W", button("Write report", () => send("report"), "One HTML file"), button("As LaTeX", () => send("latex"), "A zipped folder")),
        line("Sliders for a reader, with no server", button("Write handout", () => send("handout"), "One HTML file, which holds the outcome by region")),
        automatic,
        where,
      ]),
      section("For other programs", [
        line("This page's numbers", button("Copy as Python", () => send("python"))),
        line("The sidebar's model, in spatialreg", button("Copy as R", () => send("r"))),
        line("The sidebar's W", ...model.formats.map(([format, label, help]) => button(label, () => send("weights", { format }), help))),
      ]),
    );
    declared.replaceChildren();
    say("");
    model.send_msg({ action: "list" });
    code.replaceChildren();
    dialog.showModal();
  }
  return { dialog, open };
}

export function render({ model }) {
  function icon(action, ariaLabel, title) {
    const innerHTML = `<svg viewBox="0 0 20 20"><path d="${ICONS[action]}"/></svg>`;
    return element("button", { ariaLabel, title, innerHTML, onclick: () => model.send_msg({ action }) });
  }
  const undo = icon("undo", "Undo", "Undo the last change to the data, the model or W (Ctrl+Z)");
  const redo = icon("redo", "Redo", "Redo (Ctrl+Shift+Z)");
  const present = icon("present", "Presentation mode", "Presentation mode: larger type, and no expert controls");
  const leave = model.sign_out ? [Object.assign(icon("leave", "Sign out", "Sign out"), { onclick: () => signOut(model.sign_out) })] : [];
  const { dialog, open } = exportPanel(model);
  const notice = element("div", { className: "notice", hidden: true, role: "status" });
  const say = (text, ...more) => { notice.hidden = !text; notice.replaceChildren(element("span", {}, text), ...more); };

  function show() {
    undo.disabled = !model.can_undo;
    redo.disabled = !model.can_redo;
    present.ariaPressed = String(model.is_presenting);
    document.documentElement.classList.toggle("presenting", model.is_presenting);
    const answer = (label, action) => element("button", { onclick: () => model.send_msg({ action }) }, label);
    if (model.notice) say(model.notice, answer("Dismiss", "dismiss"));
    else say(model.offer, answer("Resume", "resume"), answer("Not now", "decline"));
    showAddress(model);
  }
  for (const name of ["can_undo", "can_redo", "is_presenting", "is_dark", "notice", "offer", "page", "query"]) model.on(name, show);
  history.replaceState({ page: model.page }, "");
  addEventListener("popstate", ({ state }) => state?.page && model.send_msg({ action: "page", page: state.page }));
  addEventListener("beforeunload", () => {
    document.cookie = `whichw_tab=${model.tab}; max-age=5; path=${location.pathname}; samesite=strict`;
    void document.cookie; // Chromium stores it only later, and a reload can overtake that. A read waits.
  });
  show();

  document.addEventListener("keydown", (event) => {
    const key = (event.ctrlKey || event.metaKey) && !event.altKey && event.key.toLowerCase();
    const isTyping = event.composedPath()[0].matches?.("textarea, input[type=text]");
    if (isTyping || !["z", "y"].includes(key)) return;
    event.preventDefault();
    (key == "y" || event.shiftKey ? redo : undo).click();
  });
  reloadOnReconnect(say);
  // Panel's own check for a drawn page comes round only ten times a second.
  Bokeh.documents[0].on_event("document_ready", () => (document.getElementById("loader").style.display = "none"));
  const tools = element("div", { className: "tools" }, undo, redo, present, ...leave, element("button", { onclick: open }, "Save and export"));
  return element("div", { className: "live toolbar" }, tools, dialog, notice);
}
