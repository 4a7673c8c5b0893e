function load(parent, kind, properties) {
  return new Promise((onload, onerror) => {
    parent.append(Object.assign(document.createElement(kind), { onload, onerror, ...properties }));
  });
}

function columnOf({ title, isNumeric, isSortable, maxWidth }, place) {
  return {
    title,
    field: `keys.${place}`,
    formatter: (cell) => cell.getData().cells[place],
    headerSort: isSortable,
    sorter: isNumeric ? "number" : "alphanum",
    sorterParams: { alignEmptyValues: "bottom" },
    cssClass: (isNumeric ? "numeric" : "text") + (maxWidth ? " wraps" : ""),
    maxWidth,
    minWidth: 20,
    resizable: false,
  };
}

// Draws the server's rows with Tabulator, and reports sorting and clicks on the cells' buttons.
export function render({ model }) {
  const box = Object.assign(document.createElement("div"), { className: "live" });
  let table, styled, headers, sort, revealed;

  // Only the table scrolls, and not the page.
  function reveal() {
    const row = table?.getRows("active").find((row) => row.getData().isRevealed);
    const name = row?.getData().cells[0], holder = box.querySelector(".tabulator-tableholder");
    if (row && name != revealed) holder.scrollTop = row.getElement().offsetTop - holder.clientHeight / 2;
    revealed = name;
  }

  async function show() {
    const content = model.content;
    box.hidden = !content?.rows;
    if (box.hidden) return;
    const url = new URL(`${content.library}/`, document.baseURI);
    window.whichwTabulator ??= load(document.head, "script", { src: `${url}js/tabulator.min.js` });
    // In a layer, so that the dashboard's own rules win.
    styled ??= load(box, "style", { textContent: `@import "${url}css/tabulator_simple.min.css" layer;` });
    await Promise.all([window.whichwTabulator, styled]);

    const asked = JSON.stringify([content.headers, content.sort]);
    if (asked == headers) return table.replaceData(content.rows);
    table?.destroy();
    box.querySelector(":scope > div")?.remove();
    [headers, sort] = [asked, content.sort];
    const names = content.headers.map(({ name }) => name);
    const by = names.indexOf(sort.replace(/^-/, ""));
    const frame = box.appendChild(document.createElement("div"));
    frame.dataset.table = content.name;
    table = new Tabulator(frame, {
      data: content.rows,
      columns: content.headers.map(columnOf),
      initialSort: by < 0 ? [] : [{ column: `keys.${by}`, dir: sort[0] == "-" ? "desc" : "asc" }],
      maxHeight: content.maxHeight ?? false,
      layoutColumnsOnNewData: true,
      renderVertical: "basic",
      rowFormatter: (row) => row.getElement().classList.toggle("shaded", row.getData().isShaded),
    });
    table.on("dataSorted", ([sorter]) => {
      const now = sorter && (sorter.dir == "desc" ? "-" : "") + names[sorter.field.split(".")[1]];
      if (!now || now == sort) return;
      [headers, sort] = [JSON.stringify([content.headers, now]), now];
      model.send_msg(`sort:${now}`);
    });
    await new Promise((done) => table.on("tableBuilt", done));
  }

  // One update at a time: Tabulator builds a table only after its constructor has returned.
  let queue = Promise.resolve();
  const update = () => (queue = queue.then(show).then(reveal).catch(console.error));
  model.on("content", update);
  model.on("remove", () => table?.destroy());
  box.addEventListener("click", (event) => {
    const action = event.target.closest("button")?.dataset.action;
    if (action) model.send_msg(action);
  });
  update();
  return box;
}
