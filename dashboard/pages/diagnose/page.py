"""The Diagnose page: how and where is my W wrong, and what mends it?"""

import json

from whichw.study import Call, Code, W, default_candidates

from ...components.influence import InfluenceCard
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
        change, self._influence = ChangeCard(state, task), InfluenceCard(state)
        rows: list[list[View]] = [
            [FaultsCard(state, task), FaultMapCard(state, task)],
            [change],
            [
                *(CorrelogramCard(state, task, by) for by in ("distance", "order")),
                ClustersCard(state, task),
            ],
            [self._influence],
            [TestsCard(state, task)],
        ]
        self.cards = [each for cards in rows for each in cards]
        self.lay_out([self._bar.layout], *([each.layout for each in cards] for cards in rows))
        self._submit()

    def sentence(self) -> str:
        if (found := self.result) is None:
            return "Testing W along each feature…"
        return f"{found.title}. {found.decisive or ''}".strip()

    def named_regions(self) -> tuple[str, ...]:
        return self.result.decisive.ids if self.result and self.result.decisive else ()

    @on_change("task.result")
    def _show_influence(self) -> None:
        if not (self.result and self.result.is_preview):
            self._influence.draw(self.result)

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
        listed = [
            default_candidates(settings.formula, options | {"models": [settings.model]}),
            *files,
        ]
        options |= {"candidates": listed if files else None}
        calls = [Call("diagnosis", "diagnose", [*given, W(settings.recipe)], options)]
        if (change := self.state.tab.mendings.to(settings)) and change.refinement:
            options = options_of(change.settings) | {"candidates": options["candidates"]}
            calls.append(Call("refined", "refine", [*given, W(change.settings.recipe)], options))
        return calls
