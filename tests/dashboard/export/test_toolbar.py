"""The toolbar's answers to the browser's messages."""

import io
import zipfile
from queue import Queue

import pandas as pd
import pytest

import whichw as ww
from whichw.dashboard.components.view import Export, View
from whichw.dashboard.export.toolbar import Toolbar
from whichw.dashboard.state.store import State
from whichw.dashboard.state.workspace import Workspace


class Card(View):
    value = 1.5

    def exports(self):
        value = self.value
        return [
            Export("ρ / <b>", lambda: pd.DataFrame({"value": [value]})),
            Export("Broken", figure=lambda: 1 / 0),
        ]


class Browser:
    def __init__(self, state):
        self.card, self.replies = Card(state), Queue()
        self._toolbar = Toolbar(state, self.card)
        self._toolbar._send_msg = self.replies.put

    def send(self, action, **details):
        self._toolbar._handle_msg({"action": action, **details})

    def answer(self):
        while "progress" in (reply := self.replies.get(timeout=120)):
            pass
        return reply

    def ask(self, action, **details):
        self.send(action, **details)
        return self.answer()


@pytest.fixture
def panel():
    state = State(Workspace("columbus"))
    yield Browser(state)
    state.close()
    state.workspace.close()


def test_the_list_has_what_the_page_declares(panel):
    listed = {kind: [title for title, _ in lines] for kind, lines in panel.ask("list").items()}
    assert listed == {"tables": ["ρ / <b>"], "figures": ["Broken"]}


def test_a_download_has_the_newest_numbers_and_a_safe_name(panel):
    panel.ask("list")
    panel.card.value = 2.5
    reply = panel.ask("export", title="ρ / <b>", format="csv")
    assert reply["content"] == b"value\n2.5\n"
    assert reply["name"].endswith(".csv") and not set("/<> ") & set(reply["name"])


def test_an_export_that_has_gone_gets_an_answer(panel):
    assert "no longer" in panel.ask("export", title="Gone", format="csv")["problem"]


def test_an_export_that_fails_gets_an_answer_and_is_logged(panel, caplog):
    assert "ZeroDivisionError" in panel.ask("export", title="Broken", format="png")["problem"]
    assert "division by zero" in caplog.text


def test_the_r_script_is_the_one_in_the_archive_that_it_offers(panel):
    reply = panel.ask("r")
    archive = zipfile.ZipFile(io.BytesIO(panel.ask(reply["action"])["content"]))
    assert archive.read("refit.R").decode() == reply["code"] and "lagsarlm" in reply["code"]


def test_the_sidebars_w_is_saved(panel):
    panel.card.state.change(recipe="rook")
    expected = ww.weights(ww.example("columbus"), "rook").to_text("gal")
    assert panel.ask("weights", format="gal")["content"].decode() == expected


def test_a_report_can_be_stopped_and_asked_for_again(panel):
    panel.send("report")
    assert panel.ask("stop") == {"problem": "Stopped."}
    assert b"HOVAL" in panel.ask("report")["content"]
