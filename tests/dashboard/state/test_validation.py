import time
from dataclasses import asdict, fields

import pytest
from tabs import open_tab, small_map

from whichw.dashboard.pages.navigation import PAGES, Pages
from whichw.dashboard.state.settings import Settings
from whichw.dashboard.state.validation import validate_settings

JUNK = ["<b>", "", "a:b", -1, 1e308, 3, True, None, [], ["<b>"], ["a", "b"], [[1, 2]], {}]
JUNK += [float("nan"), "\ud800", [0.0, 1.0], '["fit", {"n": []}, 1]', '{"name": 1}']


@pytest.mark.parametrize("page", PAGES)
def test_no_setting_that_passes_validation_breaks_a_page(page, caplog):
    with open_tab(small_map()) as state:
        start, accepted = state.settings, []
        for field in fields(Settings):
            found = (validate_settings({field.name: v}, start, state.dataset)[0] for v in JUNK)
            accepted.append([getattr(each, field.name) for each in dict.fromkeys(found)])
        state.change(page=page)
        with state.scheduler.hold():
            pages = Pages(state)
        for turn in range(max(map(len, accepted))):
            values = (each[turn % len(each)] for each in accepted)
            state.change(**dict(zip(asdict(start), values, strict=True)) | {"page": page})
            time.sleep(0.03)
        assert list(pages.views) == [page]
    assert not caplog.records
