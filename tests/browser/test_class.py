"""A shared server with enough users that slow draws take turns."""

import urllib.request

from driving import Dashboard, expect, serving

import whichw as ww

COLUMBUS = ww.example("columbus")


def test_a_crowd_gets_one_comparison_with_its_figures_over_compressed_files(browser):
    with serving("--public") as server:
        apps = [Dashboard(browser, server.url) for _ in range(4)]
        for app in apps[2:]:
            app.page.bring_to_front()
            app.wait_for_curve()
            recipe = app.recipe.inner_text()
            app.open("Compare")
            app.until("specification", "Bokeh.index.find_one(m)?.has_finished()")
        found = ww.compare(COLUMBUS, COLUMBUS.formula, [recipe, *ww.candidates(COLUMBUS)])
        for app in apps[2:]:
            expect(app.headline).to_contain_text(found.sentences_for(None)[0])
        script = app.page.locator("script[src*='bokeh.min']").evaluate("each => each.src")
        request = urllib.request.Request(script, headers={"Accept-Encoding": "gzip"})
        answer = urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request)
        assert answer.headers["Content-Encoding"] == "gzip"
        for app in apps:
            app.page.close()
        assert [app.faults for app in apps] == [[]] * 4
        assert all(" INFO " in line for line in server.log.read_text().splitlines()[1:])
