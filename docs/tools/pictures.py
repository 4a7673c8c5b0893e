"""Retake the manual's pictures, and the README's animation, from the dashboard in Chromium.

`pictures.py [NAME ...]` takes only those.
"""

import io
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from PIL import Image, ImageDraw

sys.path.insert(0, str(Path(__file__).parents[2] / "tests" / "helpers"))
from driving import VIEWPORT, Dashboard, browsing, serving

import whichw as ww
from whichw.dashboard.pages.learn.lessons import lessons

FOLDER = Path(__file__).parents[1] / "pictures"
LINKS = {
    "compare": "?data=stl&recipe=queen&page=compare",
    "search": "?data=columbus&page=search",
    "gwr": "?data=georgia&page=gwr",
    "neighbourhoods": "?data=split&page=neighbourhoods",
    "adjusted": "?data=spain&page=adjusted",
    "spillovers": "?data=spain&recipe=queen&page=spillovers",
    "simulate": "?data=columbus&recipe=queen&page=simulate",
}
POINTER = [(0, 0), (0, 26), (6, 21), (11, 31), (15, 29), (11, 19), (19, 19)]


def screen(page):
    return Image.open(io.BytesIO(page.screenshot())).convert("RGB")


def in_palette(image):
    """Cut the colours to 256, which makes a file a third of the size."""
    return image.quantize(256, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)


def save(name, image):
    in_palette(image).save(FOLDER / f"{name}.png", optimize=True)


def at_rest(app):
    app.page.mouse.move(0, 0)
    app.settle()
    return screen(app.page)


@contextmanager
def visiting(browser, url, link, status="done"):
    app = Dashboard(browser, url, link, status)
    yield app
    assert not app.faults, app.faults
    app.page.close()


def plain_page(name):
    def take(browser, url):
        with visiting(browser, url, LINKS[name]) as app:
            save(name, at_rest(app))

    return take


def explore(browser, url):
    """Also the two panels that open over it."""
    with visiting(browser, url, "?data=georgia", "exact") as app:
        app.wait_for_curve()
        save("explore", at_rest(app))
        app.control("button", "Save and export").click()
        app.page.get_by_text("Figures on this page").wait_for()
        save("export", at_rest(app))
        app.page.keyboard.press("Escape")
        frame = ww.example("stl").frame
        frame = frame.rename(columns={"HR8893": "homicides", "RDAC90": "deprivation"})
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "crime.xlsx")
            frame[["FIPS", "homicides", "deprivation"]].to_excel(path, index=False)
            frame[["FIPS", "NAME", "geometry"]].to_file(
                path.with_name("counties.gpkg"), index=False
            )
            app.upload(path.with_name("counties.gpkg"), path)
            app.preview("ready", "78 polygons")
        save("upload", at_rest(app))


def learn(browser, url):
    with visiting(browser, url, "?data=columbus&page=learn", None) as app:
        lesson = list(lessons().values())[1]
        app.control("button", f"2. {lesson.title}").click()
        app.control("button", lesson.answers[0].text).click()
        app.wait_for("done")
        save("learn", at_rest(app))


def pointing_at(image, button):
    box, image = button.bounding_box(), image.copy()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    pen = ImageDraw.Draw(image)
    pen.ellipse((x - 48, y - 48, x + 48, y + 48), outline="#d55e00", width=4)
    pen.polygon([(x + dx, y + dy) for dx, dy in POINTER], fill="black", outline="white")
    return image


def diagnose(browser, url):
    """Also the animation: two clicks on "Mend this" leave no sign of a fault."""
    with visiting(browser, url, "?data=hidden_faults&recipe=queen&page=diagnose") as app:
        button = app.page.locator(".mending").get_by_role("button", name="Mend this")
        frames = []
        for finding in ("Neighbours to the west carry", "no sign"):
            frames.append(at_rest(app))
            frames.append(pointing_at(frames[-1], button))
            button.click()
            app.headline.filter(has_text=finding).wait_for()
            app.wait_for("done")
        frames.append(at_rest(app))
    save("diagnose", frames[0])
    first, *rest = map(in_palette, frames)
    milliseconds = [2600, 900, 2600, 900, 3600]
    first.save(
        FOLDER / "mending.gif", save_all=True, append_images=rest, duration=milliseconds, loop=0
    )


def handout(browser, url):
    georgia = ww.example("georgia")
    with tempfile.TemporaryDirectory() as folder:
        ww.save_handout(path := Path(folder, "handout.html"), georgia, georgia.formula)
        page = browser.new_page()
        page.set_viewport_size(VIEWPORT)
        page.goto(path.as_uri())
        save("handout", screen(page))
        page.close()


def main(*names):
    takers = {take.__name__: take for take in (explore, diagnose, learn, handout)}
    takers |= {name: plain_page(name) for name in LINKS}
    if unknown := set(names) - set(takers):
        sys.exit(f"There is no picture {unknown.pop()}. The choices are {', '.join(takers)}.")
    with serving("--no-autosave") as server, browsing() as browser:
        for name in names or takers:
            start = time.perf_counter()
            takers[name](browser, server.url)
            print(f"{name}: {time.perf_counter() - start:.0f} s", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
