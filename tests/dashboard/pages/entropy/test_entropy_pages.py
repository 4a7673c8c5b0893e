from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from task_pages import exported, opened, run_script, settle

import whichw as ww


def test_the_adjusted_w_exports_and_scripts_its_numbers():
    with opened("adjusted", formula="CRIME ~ INC", rho_support=0.9, place="20") as page:
        expected, frames = run_script(page)["adjustment"], exported(page)
        assert "ρ (−0.9, 0, 0.9)" in expected.supports
        assert frames["Estimates"].gce.dropna().equals(expected.estimates.gce)
        assert frames["Estimates"].p_value.dropna().to_dict() == expected.tests().p_value.to_dict()
        assert frames["Maps"]["prior: 20"].dropna().to_dict() == expected.prior.neighbours("20")
        assert_frame_equal(frames["ρ along η"], expected.along_eta())
        assert_frame_equal(frames["The links that gained and lost most"], expected.links(5))
        assert len(frames["Change in each weight"]) == expected.prior.summary.links
        assert len(frames["Would noise have moved W as far?"]) == 99


def test_spillovers_take_a_whole_panel_and_stand_without_their_tests(monkeypatch):
    monkeypatch.setenv("WHICHW_MAX_REFITTED_ROWS", "10")
    with opened("spillovers", "spain", form="pi", is_masked=False) as page:
        expected, frames = ww.spillovers(ww.example("spain"), "y ~ x", None, "pi"), exported(page)
        assert page.task.status == "done" and "would refit" in page.task.result.why_untested
        assert_allclose(frames["The spillovers S"], expected.matrix.toarray())
        assert_frame_equal(frames["Who sends most"], expected.by_region.nlargest(10, "sends"))
        before = page.result
        assert settle(page, recipe="rook") is before  # W plays no part


def test_the_script_gives_the_spillovers():
    with opened("spillovers", formula="CRIME ~ INC", recipe="rook", form="rho") as page:
        assert run_script(page)["spillovers"].to_dict() == page.result.to_dict()
