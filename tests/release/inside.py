"""The only module of these tests that imports whichw's insides. Mend it when they move.

It reads links, and tries the dashboard's limits. A browser would take minutes over so
many, and shows no setting that is at rest.
"""

import json
from dataclasses import asdict
from urllib.parse import parse_qsl

import whichw as ww
from whichw.caching import LRUCache
from whichw.dashboard.pages.learn.steps import LessonStep
from whichw.dashboard.pages.simulate.choices import DesignChoices
from whichw.dashboard.pages.simulate.runs import SimulationRequest
from whichw.dashboard.sidebar.weight_parameters import sliders_of
from whichw.dashboard.state.url import follow
from whichw.dashboard.state.workspace import Workspace
from whichw.weighting import parse_recipe


def _after(query):
    workspace = Workspace("columbus")
    notice = follow(workspace, dict(parse_qsl(query)))
    workspace.close()
    return workspace, notice


def settings_after(query):
    """What a link sets, by the names of its parameters, and under "notice" what it refuses."""
    workspace, notice = _after(query)
    return json.loads(json.dumps(asdict(workspace.settings))) | {"notice": notice}


def sliders(recipe):
    """The value of each of a recipe's sliders, by the key that the parameter `slider` holds."""
    parsed = parse_recipe(recipe)
    return {key: slider.value(parsed) for key, slider in sliders_of(parsed).items()}


def simulation_after(query):
    """The `Design` and the seed that a link sets up on the Simulate page."""
    workspace, _ = _after(query)
    choices = DesignChoices.of(workspace.settings.simulation)
    request = workspace.request(workspace.settings)
    return choices.design(request, workspace.files, LRUCache(1)), choices.seed


def lesson_after(query):
    """Where a link leads on the Learn page, by the keys of the parameter `lesson`."""
    step = LessonStep.of(_after(query)[0].settings.lesson)
    if step is None:
        return None
    fields = json.loads(step.setting())
    return fields | {"dials": dict(fields["dials"]), "exhibit": step.lesson.exhibit}


def upload_and_simulate():
    """As far as the dashboard's checks of size."""
    workspace = Workspace("columbus")
    try:
        workspace.require_room()
        workspace.latest.staging.start("table.csv", 10)
        SimulationRequest(ww.Design.preset("gme-2006"), 1, 1, None).check_size()
    finally:
        workspace.close()
