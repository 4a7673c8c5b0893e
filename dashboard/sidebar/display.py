"""How every page shows its results: the labels of variables, and the classes of maps."""

import importlib

import panel as pn
import param

from whichw.labels import checked_labels
from whichw.plotting import SCHEMES

from ..components.view import View
from ..components.widgets import Typed, menu, select
from ..state.store import State
from ..tasks import run_once
from .formula_form import FormulaForm, label_of


class DisplayControls(View):
    """A menu of variables beside the field for one's label, and the menu of map classes."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._name = ""
        self._variable = select(
            "Label a variable", "Choose which, then type its label.", self._choose
        )
        self._label = Typed(
            "Its label", "With any unit. Pages, tables and figures use it.", self._set_label
        )
        self._classes = select(
            "Map classes",
            "Colour the maps of Explore and Local in five classes, on the page and in exports.",
            self._set_classes,
            options=menu({"": "None: a smooth scale", **SCHEMES}),
        )
        labelling = pn.Row(self._variable.widget, self._label.widget, sizing_mode="stretch_width")
        self.layout = pn.Column(labelling, self._classes.widget, sizing_mode="stretch_width")
        self._show()

    def _choose(self, name: str) -> None:
        self._name = name
        self._show()

    def _set_label(self, text: str) -> None:
        self.state.change(labels=tuple(checked_labels({self._name: text}, self.labels).items()))

    def _set_classes(self, scheme: str) -> None:
        state = self.state
        run_once(
            state,
            lambda: importlib.import_module("mapclassify"),  # or the page would freeze meanwhile
            lambda _: state.change(classes=scheme),
            lambda problem: setattr(state, "rejected", problem),
        )

    @param.depends("state.dataset", "state.formula", "state.labels", "state.classes", watch=True)
    def _show(self) -> None:
        settings, columns = self.state.settings, self.state.dataset.regions.table
        form = FormulaForm.of(settings.formula)
        used = [label_of(code) for code in (form.outcome, *form.regressors)]
        names = list(dict.fromkeys([*used, *map(str, columns), *self.labels]))
        self._name = self._name if self._name in names else names[0]
        self._variable.show(self._name, options=names)
        self._label.show_text(self.labels.get(self._name, ""))
        self._classes.show(settings.classes)
