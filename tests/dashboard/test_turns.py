"""The order in which a crowd's slow draws are made."""

import threading
from functools import partial
from types import SimpleNamespace

from waiting import wait_until

from whichw.dashboard.turns import Turns


def test_everyone_gets_the_first_screen_before_anyone_gets_more():
    turns, drawn, gate = Turns(), [], threading.Event()
    turns.count_tabs = lambda: 30
    tabs = [
        SimpleNamespace(session_context=True, add_next_tick_callback=lambda run: run())
        for _ in range(2)
    ]
    turns.defer("gate", gate.wait, document=tabs[0])
    kinds = {"rows": "lower rows", "map": "figure", "links": "figure", "curve": "main figure"}
    for user, tab in enumerate(tabs):
        for part, kind in (kinds | {"sentence": "numbers"}).items():
            assert turns.defer((part, user), partial(drawn.append, (part, user)), kind, tab)
    gate.set()
    wait_until(lambda: len(drawn) == 10)
    order = "sentence", "curve", "rows", "map", "links"
    assert drawn == [(part, user) for part in order for user in (0, 1)]
