"""A real server and a real browser, for the browser tests and the benchmark."""

import contextlib
import os
import re
import shutil
import socket
import subprocess
import sys
import sysconfig
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

from chromium import find_chromium
from playwright.sync_api import TimeoutError as PlaywrightTimeout
from playwright.sync_api import expect, sync_playwright

WHICHW = os.environ.get("WHICHW_COMMAND") or shutil.which(
    "whichw", path=sysconfig.get_path("scripts")
)
VIEWPORT = {"width": 1366, "height": 768}
_HANDLE = 12  # pixels across
PATIENCE = 60_000  # ms; a wait ends as soon as it is met
expect.set_options(timeout=PATIENCE)
# The models of an earlier map linger for a while, under the same names.
_NAMED = """named = name =>
  Bokeh.documents.flatMap(each => [...each.all_models]).findLast(m => m.name == name)"""
_IDLE = "new Promise(done => requestIdleCallback(() => setTimeout(done, 400), {timeout: 10000}))"
_DROP = """files => {
  const dataTransfer = new DataTransfer()
  for (const [name, bytes] of files) dataTransfer.items.add(new File([new Uint8Array(bytes)], name))
  document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}))
}"""


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextlib.contextmanager
def serving(*arguments, command=(WHICHW,), env=None, port=None):
    port = port or free_port()
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "log")
        with log.open("w") as output:
            line = [*command, *map(str, arguments), "--port", str(port), "--no-browser"]
            # No test may read or fill the developer's own folder of saved work.
            env = {"WHICHW_AUTOSAVE_DIR": str(Path(folder, "autosave")), **(env or os.environ)}
            process = subprocess.Popen(line, stdout=output, stderr=output, cwd=folder, env=env)
        try:
            deadline = time.monotonic() + PATIENCE / 1000
            while "stops it)\n" not in log.read_text():
                assert process.poll() is None and time.monotonic() < deadline, log.read_text()
                time.sleep(0.1)
            yield SimpleNamespace(url=f"http://127.0.0.1:{port}/", log=log, pid=process.pid)
        finally:
            process.kill()
            process.wait()


@contextlib.contextmanager
def browsing():
    """A browser with a profile on disk, where the scripts stay compiled from page to page."""
    profile = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
    with profile, sync_playwright() as playwright:
        path = find_chromium(playwright)
        if path is None:
            sys.exit("No Chromium was found. `python run.py test` installs one.")
        context = playwright.chromium.launch_persistent_context(
            profile.name,
            executable_path=path,
            args=["--disable-gpu"],
            viewport=VIEWPORT,
            reduced_motion="reduce",
        )
        yield context
        context.close()


def as_number(text):
    return float(text.replace("−", "-").replace(",", ""))


def grab(slider):
    """Press on a slider's handle, and return a function that moves it by some ticks.

    In the first release, which the benchmarks also drive, the slider is the handle on a rail.
    """
    slider.scroll_into_view_if_needed()
    box, last, mouse = slider.bounding_box(), int(slider.get_attribute("max")), slider.page.mouse
    if box["width"] > 3 * _HANDLE:
        tick = (box["width"] - _HANDLE) / last
        x = box["x"] + _HANDLE / 2 + tick * int(slider.input_value())
    else:
        tick = slider.locator("xpath=../..").bounding_box()["width"] / last
        x = box["x"] + box["width"] / 2
    y = box["y"] + box["height"] / 2
    mouse.move(x, y)
    mouse.down()
    return lambda ticks: mouse.move(x + ticks * tick, y)


class Dashboard:
    """A new user on the dashboard. It records console errors and requests to other hosts.

    Its waits use ``wait_for``, since each miss of an ``expect`` describes the whole page.
    """

    def __init__(self, browser, url, query="", status="exact", is_new_user=True):
        self.faults, self.received = [], 0
        if is_new_user:
            browser.clear_cookies()
        self.page = page = browser.new_page()
        page.set_default_timeout(PATIENCE)
        page.on("console", lambda line: line.type == "error" and self.faults.append(line.text))
        page.on("pageerror", lambda error: self.faults.append(error.stack or str(error)))
        self._own = url, url.replace("http", "ws"), "data:", "blob:"
        page.on("request", lambda request: self._check_host(request.url))
        page.on("websocket", self._listen)
        page.add_init_script(_NAMED)
        start = time.perf_counter()
        page.goto(url + query)
        if status:
            self.wait_for(status)
        self.control("textbox", "Recipe").wait_for()
        self.load_seconds = time.perf_counter() - start
        self.settle()

    def reload(self, status="exact"):
        self.page.reload()
        self.wait_for(status)
        self.settle()

    def settle(self):
        """Wait until the page has stopped laying itself out."""
        self.page.locator("#loader").wait_for(state="hidden")
        self.page.evaluate(_IDLE)

    def _check_host(self, url):
        if not url.startswith(self._own):
            self.faults.append(f"request to {url}")

    def _listen(self, socket):
        def count(frame):
            self.received += len(frame.encode() if isinstance(frame, str) else frame)

        self._check_host(socket.url)
        socket.on("framereceived", count)

    def open(self, page, status="done"):
        button = self.page.locator("nav").get_by_role("button", name=page)
        name = button.get_attribute("data-action")
        button.click()
        self.page.locator(f".{name}-page").wait_for()
        if status:
            self.wait_for(status)
        self.settle()

    def control(self, role, label):
        return self.page.get_by_role(role, name=re.compile("^" + re.escape(label))).first

    def choose(self, label, option):
        menu = self.control("combobox", label)
        items = self.page.locator("[role=menuitem], [role=option]")
        item = items.filter(has_text=re.compile("^" + re.escape(option))).first
        # A menu that has just closed takes the focus back late, and the key may then reopen that.
        for _ in range(4):
            menu.focus()
            self.page.keyboard.press("ArrowDown")
            with suppress(PlaywrightTimeout):
                item.wait_for(timeout=PATIENCE / 6)
                break
            self.page.keyboard.press("Escape")
            expect(items).to_have_count(0)
        item.click()
        expect(items).to_have_count(0)

    def type(self, label, text):
        field = self.control("textbox", label)
        field.fill(text)
        field.press("Enter")

    def upload(self, *paths):
        self.page.locator("input[type=file]").set_input_files(paths)

    def drop(self, *paths):
        """Drag files onto the page."""
        files = [(path.name, list(path.read_bytes())) for path in paths]
        self.page.evaluate(_DROP, files)

    def preview(self, state, text=""):
        shown = self.page.locator(f"[data-preview={state}]")
        shown.wait_for(state="attached")
        expect(shown).to_contain_text(text)

    def accept(self):
        self.preview("ready")
        with self.refitting():
            self.control("button", "Use this").click()
        self.settle()

    def export(self, line, label):
        """Download a file from a button of the open export panel."""
        group = self.page.get_by_role("group", name=line)
        return self.download(group.get_by_role("button", name=label, exact=True).first)

    def download(self, button):
        """Click a button of the export panel, and fail at once if the panel reports a problem."""
        outcome = self.page.locator(".toolbar .outcome")
        with self.page.expect_download() as download:
            button.click()
            outcome.filter(has_not_text=re.compile("^Working|^The report|^The handout")).wait_for()
            assert outcome.inner_text().startswith("Saved"), outcome.inner_text()
        return download.value.path().read_bytes()

    def click_region(self, name):
        place = self.column("regions", "name").index(name)
        x, y = (self.column("regions", axis)[place] for axis in "xy")
        self.click_at("map", x, y)

    def click_at(self, plot, x, y):
        self.until(plot, "Bokeh.index.find_one(m)?.has_finished()")
        self.model(plot, "Bokeh.index.find_one(m).el.scrollIntoView({block: 'nearest'})")
        self.page.wait_for_timeout(350)  # or Bokeh takes two clicks for a double one
        self.page.mouse.click(*self.on_screen(plot, x, y))

    def until(self, name, condition):
        """Wait for JavaScript on the Bokeh model of this name, called ``m``, to be true."""
        self.page.wait_for_function(f"name => (m => m && ({condition}))(named(name))", arg=name)

    @property
    def headline(self):
        return self.page.locator(".headline:visible")

    def regions_in(self, source):
        names = self.column("regions", "name")
        return {names[place] for place in self.column(source, "a")}

    @property
    def recipe(self):
        """The W of the result on show."""
        return self.page.locator("[data-recipe]")

    @property
    def alert(self):
        return self.page.locator(".headline[role=alert]:visible")

    def wait_for(self, status):
        self.page.locator(f"[data-status={status}]").wait_for(state="attached")

    @contextlib.contextmanager
    def refitting(self, status="exact"):
        """Wait until the block has led to a new table of coefficients."""
        table = self.page.locator("[data-table=coefficients]")
        before = table.text_content()
        yield
        expect(table).not_to_have_text(before)
        self.wait_for(status)

    def wait_for_curve(self):
        self.page.locator("[data-curve='100%']").wait_for(state="attached")

    def grab(self, label):
        """Press on a slider's handle, and return a function that moves it by some ticks."""
        return grab(self.control("slider", label))

    def release(self):
        self.page.mouse.up()

    def table(self, name):
        rows = self.page.locator(f"[data-table='{name}'] tbody tr").evaluate_all(
            "rows => rows.map(row => [...row.cells].map(cell => cell.firstChild?.textContent))"
        )
        return {first: rest for first, *rest in rows}

    def figure(self, name):
        return as_number(self.page.locator(f"[data-figure={name}]").inner_text())

    def model(self, name, expression):
        """Evaluate JavaScript on the Bokeh model of this name, called ``m``."""
        script = f"name => (m => {expression})(named(name))"
        return self.page.evaluate(script, name)

    def column(self, source, name):
        return self.model(source, f"Array.from(m.data.{name})")

    def on_screen(self, plot, x, y):
        """Where a point of a figure's data lies in the window."""
        return self.model(
            plot,
            "(v => { const box = v.canvas_view.el.getBoundingClientRect(); return ["
            f"box.x + v.frame.x_scale.compute({x}), box.y + v.frame.y_scale.compute({y})]"
            "})(Bokeh.index.find_one(m))",
        )
