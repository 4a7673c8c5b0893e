"""A user who presses things at random, in two tabs. Run it as: random_walk.py [STEPS [SEED]].

It keeps its own account of what each tab should show, and checks the page against the engine.
"""

import random
import sys
from dataclasses import dataclass, field, replace

from driving import Dashboard, as_number, browsing, serving
from numpy.testing import assert_allclose
from playwright.sync_api import expect
from tables import cells_of

import whichw as ww

DATA = {"columbus": "Columbus crime", "stl": "St Louis", "small_grid": "Simulated: small"}
MODELS = {"lag": "Spatial lag", "error": "Spatial error", "durbin": "Spatial Durbin"}
RECIPES = "queen", "rook", "knn(k=4)", "knn(k=7)", "mix(queen, knn(k=3), eta=0.3)"
PAGES = "Compare", "Diagnose", "Local", "Entropy", "Simulate", "Learn"


@dataclass(frozen=True)
class View:
    data: str
    model: str
    recipe: str


@dataclass
class WalkedTab:
    app: Dashboard
    view: View
    left: dict = field(default_factory=dict)
    past: list = field(default_factory=list)
    future: list = field(default_factory=list)

    def show(self, view):
        if view.data != self.view.data:
            self.left[self.view.data] = self.view
        self.view = view

    def change(self, view):
        if view != self.view:
            self.past, self.future = [*self.past, self.view], []
        self.show(view)


class Walk:
    def __init__(self, browser, server, seed):
        self.browser, self.server, self.rng = browser, server, random.Random(seed)
        app, self.pins = Dashboard(browser, server.url), {}
        self.tabs = [WalkedTab(app, View("columbus", "lag", app.recipe.inner_text()))]
        self.tab = self.tabs[0]

    @property
    def typed(self):
        return self.tab.app.control("textbox", "Recipe")

    def fit(self):
        view = self.tab.view
        regions = ww.example(view.data)
        return ww.fit(regions, regions.formula, view.recipe, model=view.model)

    def other_data(self):
        tab = self.tab
        data, before = (
            self.rng.choice([d for d in DATA if d != tab.view.data]),
            tab.app.table("coefficients"),
        )
        with tab.app.refitting():
            tab.app.choose("Data", DATA[data])
        assert tab.app.table("coefficients") != before
        tab.change(tab.left.get(data) or View(data, tab.view.model, self.typed.input_value()))

    def other_model(self):
        model = self.rng.choice([name for name in MODELS if name != self.tab.view.model])
        self.tab.app.choose("Model", MODELS[model])
        self.tab.change(replace(self.tab.view, model=model))

    def other_w(self):
        recipe = self.rng.choice(RECIPES)
        self.tab.app.type("Recipe", recipe)
        self.tab.change(replace(self.tab.view, recipe=recipe))

    def drag(self):
        app, before = self.tab.app, self.tab.view.recipe
        name = "Neighbours k" if "knn" in before else "Order"
        is_low = int(app.control("slider", name).input_value()) < 1
        app.grab(name)(1 if is_low else -1)
        app.release()
        expect(self.typed).not_to_have_value(before)
        self.tab.change(replace(self.tab.view, recipe=self.typed.input_value()))

    def step_in_history(self, label, source, sink):
        button = self.tab.app.page.get_by_role("button", name=label, exact=True).first
        expect(button).to_be_enabled(enabled=bool(source))
        if source:
            button.click()
            sink.append(self.tab.view)
            self.tab.show(source.pop())

    def undo(self):
        self.step_in_history("Undo", self.tab.past, self.tab.future)

    def redo(self):
        self.step_in_history("Redo", self.tab.future, self.tab.past)

    def pin(self):
        pins = self.pins.setdefault(self.tab.view.data, [])
        if len(pins) < 4 and self.tab.view not in pins:
            self.tab.app.control("button", "Pin this fit").click()
            pins.append(self.tab.view)

    def reload(self):
        self.tab.app.reload()

    def other_tab(self):
        if len(self.tabs) == 1:
            app = Dashboard(self.browser, self.server.url, is_new_user=False)
            self.tabs.append(WalkedTab(app, self.tab.view, dict(self.tab.left)))
        self.tab = self.tabs[self.tab is self.tabs[0]]
        self.tab.app.page.bring_to_front()

    def visit_a_page(self):
        app, page = self.tab.app, self.rng.choice(PAGES)
        app.open(page, "done" if page in ("Compare", "Diagnose") else None)
        if page == "Compare":
            expect(app.page.locator("[data-table=fits]")).to_contain_text(
                self.tab.view.recipe + "yours"
            )
            own = next(
                row
                for name, row in cells_of(app, "fits").items()
                if name.startswith(self.tab.view.recipe + "yours") or name == self.tab.view.recipe
            )
            assert abs(as_number(own[0]) - self.fit().spatial[1].estimate) < 6e-4
        if self.rng.random() < 0.5:
            app.page.go_back()
        else:
            app.open("Explore", None)
        app.page.locator(".explore-page").wait_for()

    def check(self):
        app, view, fit = self.tab.app, self.tab.view, self.fit()
        expect(self.typed).to_have_value(view.recipe)
        expect(app.recipe).to_have_text(view.recipe)
        expect(app.control("combobox", "Data")).to_contain_text(DATA[view.data])
        expect(app.page.locator("[data-figure=aic]")).to_have_text(
            f"{fit.aic:,.2f}".replace("-", "−")
        )
        app.wait_for("exact")
        shown = [as_number(row[0]) for row in app.table("coefficients").values()]
        assert_allclose(shown, fit.coefficients.estimate, rtol=5.1e-4)
        expect(app.page.locator("[data-pin]")).to_have_count(len(self.pins.get(view.data, ())))
        assert app.faults == []

    def run(self, steps):
        moves = [self.other_data, self.other_model, self.other_w, self.drag, self.undo, self.undo]
        moves += [self.redo, self.pin, self.reload, self.other_tab, self.visit_a_page]
        logged, done = len(self.server.log.read_text()), []
        try:
            while len(done) < steps:  # in rounds, so that a short walk makes every move
                for move in self.rng.sample(moves, len(moves))[: steps - len(done)]:
                    done.append(move.__name__)
                    move()
                    self.check()
                    assert not self.server.log.read_text()[logged:]
        except Exception as error:
            error.add_note(f"After {', '.join(done)}; expected {self.tab.view}.")
            error.add_note(f"{self.tab.app.faults} {self.server.log.read_text()[logged:]}")
            raise
        finally:
            for tab in self.tabs:
                tab.app.page.close()


if __name__ == "__main__":
    given = list(map(int, sys.argv[1:]))
    with serving() as running, browsing() as chromium:
        Walk(chromium, running, given[1] if given[1:] else 1).run(given[0] if given else 400)
    print("Every step showed the engine's figures, nothing was lost, and the log is clean.")
