// Finds the tables, figures and maps on show, so that no view need declare its own.

const isShown = (element) => element.getClientRects().length > 0;
const textOf = (element) => (element?.textContent ?? "").replace(/\s+/g, " ").trim();

function* descendants(view) {
  for (const child of view.child_views ?? []) {
    if (child.model.visible === false) continue;
    yield child;
    yield* descendants(child);
  }
}

const isPlot = (view) => view.model.type == "Figure" && isShown(view.el);
const isMap = (plot) => plot.model.tags.includes("map");
const boxesIn = (view) =>
  [...descendants(view)].flatMap((each) => [...each.shadow_el.querySelectorAll(".live > .live")]).filter(isShown);
const firstIn = (boxes, selector) => boxes.map((box) => box.querySelector(selector)).find(Boolean);

function headingOf(table, boxes) {
  const isBefore = (each) => each.compareDocumentPosition(table) & Node.DOCUMENT_POSITION_FOLLOWING;
  const own = [...table.closest(".live").querySelectorAll("h2")].findLast(isBefore);
  return textOf(own ?? firstIn(boxes, "h2")) || table.dataset.table || "Table";
}

// A cell's value, with all its digits if the server sent them, and the small print beneath it.
function partsOf(cell) {
  const copy = cell.cloneNode(true);
  const under = [...copy.querySelectorAll(".under")].map(textOf).join("; ");
  const isHeading = cell.closest("thead");
  for (const each of copy.querySelectorAll(`.under, .pin, svg, ${isHeading ? "small" : "button"}`)) each.remove();
  const value = Number(cell.dataset.value);
  return [Number.isFinite(value) ? value : textOf(copy) || cell.title, under];
}

function cellsOf(table) {
  const grid = [...table.rows].map(() => []);
  [...table.rows].forEach((row, down) => {
    for (const cell of row.cells) {
      let across = 0;
      while (grid[down][across]) across++;
      for (const line of grid.slice(down, down + cell.rowSpan))
        for (let more = 0; more < cell.colSpan; more++) line[across + more] = more ? ["", ""] : partsOf(cell);
    }
  });
  const width = Math.max(...grid.map((line) => line.length));
  const head = table.rows[0].querySelector("td") ? [] : grid.shift();
  const columns = [];
  for (let across = 0; across < width; across++)
    for (const part of [0, 1]) {
      const cells = grid.map((line) => line[across]?.[part] ?? "");
      const name = head[across]?.[0] ?? "";
      if (cells.some((cell) => cell !== "")) columns.push([part ? `${name} (detail)`.trim() : name, cells]);
    }
  return {
    header: columns.map(([name]) => name),
    rows: grid.map((_, down) => columns.map(([, cells]) => cells[down])),
  };
}

function exportables() {
  const views = Bokeh.index.roots.flatMap((root) => [...descendants(root)]);
  const cards = views.filter((view) => view.model.css_classes?.includes("whichw-card") && isShown(view.el));
  const tables = [], figures = [];
  for (const card of cards) {
    const boxes = boxesIn(card), plots = [...descendants(card)].filter(isPlot);
    for (const table of boxes.flatMap((box) => [...box.querySelectorAll("table")])) {
      if (!table.querySelector("td") || (!table.dataset.table && table.querySelector("svg"))) continue;
      let title = headingOf(table, boxes);
      if (tables.some((each) => each.title == title)) title = `${title} (${table.dataset.table ?? "more"})`;
      tables.push({ title, name: table.dataset.table ?? "", table });
    }
    const maps = plots.filter(isMap).map((plot) => {
      const name = firstIn(boxesIn(plot.parent), ".caption b, .legend b") ?? firstIn(boxes, "h2");
      return [textOf(name) || plot.model.name.replace(/ map$/, ""), plot.model.id];
    });
    if (!plots.length && !firstIn(boxes, "svg")) continue;
    const mapped = maps.length && `Map${maps.length > 1 ? "s" : ""}: ${maps.map(([name]) => name).join(", ")}`;
    const named = plots[0]?.model.name?.replace(/ plot$/, "").replace(/^./, (first) => first.toUpperCase());
    const top = (each) => each.getBoundingClientRect().top;
    const above = boxes.filter((box) => !plots.length || top(box) < top(plots[0].el));
    const title = textOf(firstIn(above, "h2")) || mapped || named || (plots.length ? "Chart" : "Estimates and intervals");
    for (const { model } of plots) if (model.tags.includes("table")) tables.push({ title, plot: model.id });
    figures.push({ title, boxes, plots, maps });
  }
  return { tables, figures };
}
