"""Reading the dashboard's Tabulator tables in a browser."""


def rows_in(app, name):
    """Locate the rows of a table, once it has any."""
    rows = app.page.locator(f"[data-table='{name}'] .tabulator-row")
    rows.first.wait_for()
    return rows


def cells_of(app, name):
    """Give each row's cells by its first, in the order on show. A cell gives its first text."""
    rows = rows_in(app, name).evaluate_all(
        "rows => rows.map(row => [...row.children].map(cell => cell.firstChild?.textContent))"
    )
    return {first: rest for first, *rest in rows}
