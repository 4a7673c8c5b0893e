"""The header's buttons: undo, redo, the presentation mode, and all that saves or exports."""

from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar

import panel as pn
import param
from panel.custom import JSComponent

import whichw as ww
from whichw.saving import file_stem
from whichw.study import SUFFIX, map_bytes, r_files, study_bytes, table_bytes, zipped
from whichw.weighting import FILE_FORMATS

from ..errors import message_of, problem_of
from ..jobs import Job
from ..state.store import State
from ..state.studies import stem_of, study_of
from ..state.url import query_of
from ..theme import asset, stylesheet
from .maps import values_behind
from .scripts import script_of
from .tables import table_behind

Reply = dict[str, Any]


class Toolbar(JSComponent):
    query = param.String()
    can_undo = param.Boolean()
    can_redo = param.Boolean()
    is_presenting = param.Boolean()
    notice = param.String()
    formats = param.List([[name, each.label, each.help] for name, each in FILE_FORMATS.items()])

    _esm = "\n".join(
        asset(f"{name}.js") for name in ("hastening", "echoes", "scanning", "picturing", "toolbar")
    )
    _stylesheets: ClassVar[list[str]] = [stylesheet()]

    def __init__(self, state: State) -> None:
        super().__init__(margin=0, align="center")  # type: ignore[no-untyped-call]
        self._state, self._report = state, Job()
        state.watch(self._show, "settings", "dragging", "notice")

    def _show(self) -> None:
        state, history = self._state, self._state.workspace.history
        if not state.dragging:
            self.param.update(
                query=query_of(state.workspace, state.settings),
                can_undo=bool(history.past),
                can_redo=bool(history.future),
                is_presenting=state.settings.is_presenting,
                notice=state.notice,
            )

    def _handle_msg(self, data: Any) -> None:
        state = self._state
        try:
            match data["ask"]:
                case "undo" | "redo":
                    state.step(is_back=data["ask"] == "undo")
                case "present":
                    state.change(is_presenting=not state.settings.is_presenting)
                case "dismiss":
                    state.notice = ""
                case "stop":
                    self._report.stop()
                case "report":
                    self._start_report()
                case _:
                    state.in_background(self._work_for(data), self._reply)
        except Exception as error:  # the panel is waiting for an answer
            self._reply(error)

    def _reply(self, found: Reply | BaseException) -> None:
        self._send_msg(found if isinstance(found, dict) else {"problem": message_of(found)})

    def _work_for(self, data: dict[str, Any]) -> Callable[[], Reply]:
        """What is on show is taken now, and the slow part is left to be done."""
        state, stem = self._state, stem_of(self._state)
        document: Any = pn.state.curdoc
        title, format = file_stem(str(data.get("title", ""))), data.get("format", "")

        def file(name: str, make: Callable[..., bytes], *given: Any) -> Callable[[], Reply]:
            return lambda: {"name": name, "content": make(*given)}

        match data["ask"]:
            case "study":
                return file(stem + SUFFIX, study_bytes, study_of(state))
            case "weights":
                name, question = f"{stem}-weights{FILE_FORMATS[format].suffix}", state.request
                return file(name, lambda: question.weights_text(format).encode())
            case "table" if "plot" in data:
                table = document.get_model_by_id(data["plot"])._table
                return file(f"{stem}-{title}.{format}", table_bytes, table, format)
            case "table":
                table = table_behind(state, data["name"], data["header"], data["rows"])
                return file(f"{stem}-{title}.{format}", table_bytes, table, format)
            case "maps":
                maps = [(name, document.get_model_by_id(id)) for name, id in data["maps"]]
                values = values_behind(state.dataset, maps)
                return file(f"{stem}-{title}.gpkg", map_bytes, state.dataset.regions, values)
            case "python":
                script, study = script_of(state)
                return lambda: {"code": script, "needs": study, "fetch": "study"}
            case "r":
                return partial(self._r_snippet, study_of(state), f"{stem}-r.zip")
            case "r files":
                return file(
                    f"{stem}-r.zip", lambda s: zipped(r_files(s.fit).items()), study_of(state)
                )
        raise ww.InputError("There is no such export.")

    @staticmethod
    def _r_snippet(study: "ww.Study", name: str) -> Reply:
        return {"code": r_files(study.fit)["refit.R"].decode(), "needs": name, "fetch": "r files"}

    def _start_report(self) -> None:
        state, study, found = self._state, study_of(self._state), dict[str, Any]()
        found["name"] = f"{stem_of(state)}-report.html"
        self._report.stop()
        job = self._report = state.workspace.jobs.start(
            lambda job: found.update(content=study.report(job.report).html.encode())
        )

        def tell() -> None:
            if not job.has_ended:
                self._reply({"progress": f"The report: {job.share:.0%}"})
                return
            self._report = Job()  # so that the file is sent once
            self._reply(found if job.has_finished else {"problem": problem_of(job) or "Stopped."})

        state.follow(job, tell, lambda: job is self._report)
