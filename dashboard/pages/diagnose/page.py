"""The Diagnose page: how and where is my W wrong, and what mends it?"""

import json

from whichw.study import Call, Code, W

from ...components.task_page import TaskPage
from ...components.view import View, on_change
from ...state.store import State
from .faults import FaultMapCard, FaultsCard, TestsCard
from .mending import ChangeCard, MendingBar
from .request import diagnose, options_of, preview
from .residuals import ClustersCard, CorrelogramCard


class DiagnosePage(TaskPage):
    """Tests the sidebar's W along every feature of its links."""

    def __init__(self, state: State) -> None:
        super().__init__(state, diagnose, preview)
        task, self._bar = self.task, MendingBar(state, self.task)
        change = ChangeCard(state, task)
        rows: list[list[View]] = [
            [FaultsCard(state, task), FaultMapCard(state, task)],
            [change],
            [
                *(CorrelogramCard(state, task, by) for by in ("distance", "order")),
                ClustersCard(state, task),
            ],
            [TestsCard(state, task)],
        ]
        self.cards = [each for cards in rows for each in cards]
        self.lay_out([self._bar.layout], *([each.layout for each in cards] for cards in rows))
        self._submit()

    def sentence(self) -> str:
        return f"{self.result.title}." if self.result else "Testing W along each feature…"

    def shown_warnings(self) -> tuple[str, ...]:
        return ()

    @on_change("state.request", "state.dragging", "state.tested_columns")
    def _submit(self) -> None:
        state = self.state
        tunings = tuple(each for each in state.request.tunings if each[0] == state.settings.recipe)
        files = tuple(state.workspace.files.items())  # each is tried as missing links
        self.submit(options_of(state.settings), None, files=files, tunings=tunings)

    def calls(self) -> list[Call]:
        """Declare the call of `diagnose`, and that of `refine` if it gave the W in use."""
        settings, names = self.state.settings, self.state.workspace.files
        files = [W(f"file({json.dumps(name, ensure_ascii=False)})") for name in names]
        given, options = [Code("regions"), settings.formula], options_of(settings)
        listed = [Code("*ww.candidates(regions)"), *files] if files else None
        options |= {"candidates": listed}
        calls = [Call("diagnosis", "diagnose", [*given, W(settings.recipe)], options)]
        if (change := self.state.workspace.mendings.to(settings)) and change.refinement:
            options = options_of(change.settings) | {"candidates": listed}
            calls.append(Call("refined", "refine", [*given, W(change.settings.recipe)], options))
        return calls
