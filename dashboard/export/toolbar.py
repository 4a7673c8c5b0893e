"""The header's buttons: undo, redo, the presentation mode, and the export panel."""

from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import param
from panel.custom import JSComponent

import whichw as ww
import whichw.study
from whichw.formatting import counted
from whichw.saving import zipped
from whichw.study import SUFFIX
from whichw.weighting import FILE_FORMATS

from ..components.view import View
from ..errors import message_of
from ..jobs import Job
from ..pages.navigation import PAGES
from ..patches import echoed_values
from ..state.resuming import offer_of, resume
from ..state.store import State
from ..state.studies import stem_of, study_of
from ..state.url import query_of
from ..tasks import Task, run_once
from ..theme import asset, stylesheet
from .files import Finish, by_title, export_bytes, figure_formats, file_stems, table_formats
from .scripts import script_of

Message = dict[str, Any]


class _Document(NamedTuple):
    """A file that takes long to make: what it is called while it is made, and its name's end."""

    title: str
    ending: str
    write: Callable[[Job], bytes]


def _document(state: State, action: str) -> _Document:
    if action == "handout":
        request, regions = state.request, state.labelled(state.request.regions)
        given = regions, request.formula, request.recipe
        options: dict[str, Any] = {
            "model": request.model,
            "method": request.method,
            **dict(request.options),
        }
        return _Document(
            "The handout",
            "handout.html",
            lambda job: whichw.study.handout_html(*given, progress=job.report, **options).encode(),
        )
    study = study_of(state)
    if action == "latex":
        return _Document(
            "The report",
            "report.zip",
            lambda job: zipped(study.report(job.report).latex_files().items()),
        )
    return _Document(
        "The report", "report.html", lambda job: study.report(job.report).html.encode()
    )


class Toolbar(JSComponent):
    """Answers `toolbar.js`. The export panel offers what ``page`` declares."""

    query = param.String(doc="The query of the address that reproduces this view.")
    can_undo = param.Boolean()
    can_redo = param.Boolean()
    is_presenting = param.Boolean()
    is_dark = param.Boolean()
    page = param.String(doc="The page on show, for the browser's Back and Forward.")
    tab = param.String(doc="The id by which a reload finds this tab.")
    notice = param.String()
    offer = param.String(doc="The offer to resume saved work.")
    autosave = param.Dict(doc="Whether work is saved as it goes, and where. None if it cannot be.")
    sign_out = param.String(doc='How: "form" under a password, "link" under OAuth, or not at all.')
    formats = param.List([[name, each.label, each.help] for name, each in FILE_FORMATS.items()])

    _esm = echoed_values.SCRIPT + asset("js/toolbar.js")  # a page has exactly one toolbar
    _stylesheets: ClassVar[list[str]] = [stylesheet()]

    def __init__(self, state: State, page: View, sign_out: str = "") -> None:
        super().__init__(margin=0, align="center", tab=state.tab.id, sign_out=sign_out)  # type: ignore[no-untyped-call]
        self._state, self._page = state, page
        self._report: Task[_Document, bytes] = Task(state, lambda each, job: each.write(job))
        self._report.param.watch(self._send_report, ["status", "progress"])
        state.param.watch(self._show, ["settings", "dragging", "notice", "is_covered"])
        self._show()

    def _show(self, *_: object) -> None:
        state, history, autosave = (
            self._state,
            self._state.tab.history,
            self._state.workspace.autosave,
        )
        if not state.dragging:
            self.param.update(
                query=query_of(state.workspace, state.settings),
                can_undo=bool(history.past) and not state.is_covered,
                can_redo=bool(history.future) and not state.is_covered,
                page=state.page,
                offer=offer_of(autosave),
                autosave=autosave
                and {
                    "isOn": autosave.is_on,
                    "place": str(autosave.folder)
                    if autosave.is_private
                    else "a folder on the server",
                },
                is_presenting=state.settings.is_presenting,
                notice=state.notice,
            )

    def _handle_msg(self, data: Any) -> None:
        state = self._state
        try:
            match data["action"]:
                case "undo" | "redo":
                    state.step(is_back=data["action"] == "undo")
                case "present":
                    state.change(is_presenting=not state.settings.is_presenting)
                case "dismiss":
                    state.notice = ""
                case "page":
                    if data["page"] in PAGES and not state.is_covered:
                        state.change(page=data["page"])
                case "resume" | "decline" | "autosave" | "clear":
                    self._answer_autosave(data["action"])
                case "list":
                    self._send_list()
                case "report" | "latex" | "handout":
                    self._report.cancel()
                    self._report.submit(_document(state, data["action"]))
                case "stop":
                    self._report.stop()
                case _:
                    run_once(state, self._prepare(data), self._send_msg, self._send_problem)
        except Exception as error:  # the panel is waiting for an answer
            self._send_problem(message_of(error))

    def _answer_autosave(self, action: str) -> None:
        if (autosave := self._state.workspace.autosave) is None:
            return
        if action == "resume":
            resume(self._state)
        elif action == "decline":
            autosave.earlier = []
        elif action == "clear":
            self._send_msg({"said": f"Deleted {counted(autosave.clear(), 'saved file')}."})
        else:
            autosave.turn(not autosave.is_on)
            self._state.work_changed = True
            self._send_msg({"said": f"Automatic saving is {'on' if autosave.is_on else 'off'}."})
        self._show()

    def _send_problem(self, problem: str) -> None:
        self._send_msg({"problem": problem})

    def _send_list(self) -> None:
        exports = by_title(self._page.exports()).items()
        tables = [[title, table_formats(each)] for title, each in exports if table_formats(each)]
        figures = [[title, figure_formats(each)] for title, each in exports if each.figure]
        self._send_msg({"tables": tables, "figures": figures})

    def _prepare(self, data: Message) -> Callable[[], Message]:
        """Take what is on show now, and give the slow part, which makes the reply."""
        state, stem, format = self._state, stem_of(self._state), data.get("format", "")

        def file(name: str, write: Callable[..., bytes], *given: Any) -> Callable[[], Message]:
            return lambda: {"name": name, "content": write(*given)}

        match data["action"]:
            case "export" if (title := data["title"]) in (
                exports := by_title(self._page.exports())
            ):
                name = f"{stem}-{file_stems(list(exports))[title]}.{format}"
                finish = Finish(bool(data.get("stars")), data.get("width", Finish().width))
                regions = state.labelled(state.dataset.regions)
                return file(name, export_bytes, exports[title], format, regions, finish)
            case "study":
                own = state.tab.own_settings
                return file(
                    stem_of(state, own) + SUFFIX, whichw.study.study_bytes, study_of(state, own)
                )
            case "weights":
                name, request = f"{stem}-weights{FILE_FORMATS[format].suffix}", state.request
                return file(name, lambda: request.weights_text(format).encode())
            case "python":
                script, study_name = script_of(state, self._page.calls())
                return lambda: {"code": script, "needs": study_name, "action": "study"}
            case "r":
                study, needs = study_of(state), {"needs": f"{stem}-r.zip", "action": "r files"}
                return lambda: {
                    "code": whichw.study.r_files(study.fit)["refit.R"].decode(),
                    **needs,
                }
            case "r files":
                study = study_of(state)
                return file(
                    f"{stem}-r.zip", lambda: zipped(whichw.study.r_files(study.fit).items())
                )
        raise ww.InputError("That is no longer on the page. Close this panel and open it again.")

    def _send_report(self, *_: object) -> None:
        task = self._report
        if task.request is None:
            return
        if task.status == "running":
            self._send_msg({"progress": f"{task.request.title}: {task.progress:.0%}"})
        elif task.status == "done":
            self._send_msg(
                {"name": f"{stem_of(self._state)}-{task.request.ending}", "content": task.result}
            )
        elif task.status != "idle":
            self._send_problem(task.error or "Stopped.")
