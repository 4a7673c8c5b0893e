"""The main path in Firefox, through Selenium. It needs firefox-esr and geckodriver on the path."""

import shutil
import sys
import tempfile
from pathlib import Path

from selenium import webdriver
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.ui import WebDriverWait

import whichw as ww

sys.path.insert(0, str(Path(__file__).parents[2] / "tests" / "helpers"))
import places
from driving import as_number, serving

# Every part of the page is in a shadow root, which Selenium's own selectors do not enter.
FIND = """
const [selector, text] = arguments
const within = (root) => [...root.querySelectorAll("*")].flatMap((e) => [e, ...(e.shadowRoot ? within(e.shadowRoot) : [])])
const name = (e) => e.labels?.[0]?.textContent || e.textContent
return within(document).find((e) => e.matches(selector) && name(e).includes(text)) ?? null
"""  # noqa: E501


def started(downloads):
    options, programs = webdriver.FirefoxOptions(), ("firefox-esr", "firefox")
    firefox, driver = (
        next(filter(None, map(shutil.which, programs)), None),
        shutil.which("geckodriver"),
    )
    if not (firefox and driver):
        sys.exit("This needs Firefox, and geckodriver, which conda-forge has.")
    options.binary_location = str(Path(firefox).resolve())
    options.add_argument("--headless")
    options.set_preference("browser.download.folderList", 2)
    options.set_preference("browser.download.dir", str(downloads))
    browser = webdriver.Firefox(options, webdriver.FirefoxService(driver))
    browser.set_window_size(1366, 860)
    return browser


def main_path(browser, url, folder):
    def until(condition):
        return WebDriverWait(browser, 60).until(lambda _: condition())

    def find(selector, text=""):
        return until(lambda: browser.execute_script(FIND, selector, text))

    def check(step, regions, formula):
        def shows_fit():
            fit = ww.fit(regions, formula, find("input[type=text]", "Recipe").get_property("value"))
            return abs(as_number(find("[data-figure=aic]").text) - fit.aic) < 0.006

        find("[data-status=exact]")
        until(shows_fit)
        print(f"{step}: the engine's figures")

    columbus = ww.example("columbus")
    browser.get(url)
    check("Opening", columbus, columbus.formula)
    recipe = find("input[type=text]", "Recipe")
    recipe.click()
    keys = ActionChains(browser).key_down(Keys.CONTROL).send_keys("a").key_up(Keys.CONTROL)
    keys.send_keys("knn(k=4)").pause(0.3).send_keys(Keys.ENTER).perform()
    find("[data-recipe]", "knn(k=4)")
    check("A typed W", columbus, columbus.formula)
    ActionChains(browser).drag_and_drop_by_offset(find("input[type=range]"), 40, 0).perform()
    until(lambda: find("[data-recipe]").get_property("textContent") != "knn(k=4)")
    check("A drag", columbus, columbus.formula)

    places.brazil().to_csv(table := folder / "brazil.csv", index=False)
    find("input[type=file]").send_keys(str(table))
    find("[data-preview=ready]", "27 polygons")
    find("button:enabled", "Use this").click()
    brazil = ww.load(ww.boundaries("provinces", "BRA"), table=table)
    find("[data-table=coefficients]", "schooling")
    check("An upload", brazil, "income ~ schooling")
    for page in ("Compare", "Diagnose", "Search", "Simulate"):
        find("nav button", page).click()
        find(f".{page.lower()}-page")
        find("[data-status=done]")
        print(f"{page}: done")
    find("nav button", "Explore").click()
    find(".explore-page")
    browser.refresh()
    check("A reload", brazil, "income ~ schooling")
    find("button", "Save and export").click()
    find("dialog button", "Save study").click()
    study = until(lambda: next((p for p in folder.glob("*.whichw") if p.stat().st_size), None))
    assert ww.open_study(study).fit.n == 27
    print("A saved study: it opens")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, serving() as server, started(scratch) as firefox:
        main_path(firefox, server.url, Path(scratch))
        sys.exit("Traceback" in server.log.read_text() and server.log.read_text())
