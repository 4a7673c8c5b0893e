import pytest

import whichw as ww
from whichw.dashboard.throttle import throttled


def test_quick_results_are_skipped_but_the_last_before_a_stop_is_shown():
    shown = []
    with pytest.raises(ww.Cancelled), throttled(shown.append) as partial:
        for result in range(100):
            partial(result)
        raise ww.Cancelled
    assert shown == [99]
