"""Promises of release 0.1.0 that only running shows: variables, routes, cookies and lessons."""

import asyncio
import json
import os
import signal
from urllib.parse import urljoin

import pytest
from driving import serving
from sockets import Visitor
from support import DATA

import whichw as ww

from . import inside
from .commands import whichw
from .shapes import RECORDS

PASSWORD = "open sesame"
LIMITED = {
    "WHICHW_MAX_ARCHIVE_BYTES": f"describe '{RECORDS / 'dashboard.whichw'}'",
    "WHICHW_MAX_ARCHIVE_MEMBERS": f"describe '{RECORDS / 'dashboard.whichw'}'",
    "WHICHW_MAX_REGIONS": f"describe '{DATA / 'lonlat.csv'}'",
    "WHICHW_MAX_COLUMNS": f"describe '{DATA / 'lonlat.csv'}'",
    "WHICHW_MAX_CELLS": f"describe '{DATA / 'lonlat.csv'}'",
    "WHICHW_MAX_LINKS": "weights columbus --weights 'knn(k=7)'",
    "WHICHW_MAX_FACTORS": "fit split --model general",
    "WHICHW_MAX_MULTISCALE": "gwr columbus --bandwidth multiscale",
    "WHICHW_MAX_ENTROPY_LINKS": "update columbus",
    "WHICHW_MAX_REFITTED_ROWS": "spillovers columbus --permutations 19",
    "WHICHW_MAX_SIMULATED_REGIONS": "simulate columbus --workers 1",
    "WHICHW_MAX_RESULTS": "simulate columbus --workers 1",
    "WHICHW_MAX_TEXT_LENGTH": "weights columbus --weights 'knn(k=7)'",
    "WHICHW_MAX_NESTING": "weights columbus --weights 'symmetric(knn(k=7))'",
}
FIGURES = {
    "fit": "rho loglik term total_impact",
    "matrix": "region neighbours weight row_sum value lag zeros",
    "shock": "region rho rounds reached so_far total own others",
    "kernel": "region effective nearest half_distance rho",
    "bias": "rho samples ols_mean ml_mean ols_covers ml_covers",
    "game": "loglik best tries truth gap distance impact true_impact lowest_impact highest_impact",
    "search": "tried samples first_rejects rejects critical",
    "local": "window real_p chance_p chance_share",
    "zoning": "rho samples kept at_edge zones whole_mean cut_mean merged_mean",
}
_LESSON = """+++
title = "On {exhibit}"
exhibit = "{exhibit}"
data = "columbus"
formula = "CRIME ~ INC"
weights = "knn(k=4)"
model = "durbin"
method = "iv"
button = "Tell me"
+++
An *opening*.

## Predict
Will it?

- [ ] It will not.
* [X] It will.

## Try
Try it on {{n}} regions.

## Explain
{figures}
"""


@pytest.mark.parametrize("variable", LIMITED)
def test_a_variable_sets_its_limit(variable, monkeypatch, tmp_path):
    for name in ("columbus", "split"):
        ww.example(name)  # before the limit, which would hold for reading them too
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv(variable, "1")
    status, _, error = whichw(LIMITED[variable])
    assert status == 2 and variable in error


@pytest.mark.parametrize("name", ["UPLOAD_BYTES", "KEPT_UPLOADS", "FITS"])
def test_a_variable_sets_its_limit_in_the_dashboard(name, monkeypatch):
    inside.upload_and_simulate()
    monkeypatch.setenv(f"WHICHW_MAX_{name}", "0")
    with pytest.raises(ww.InputError, match=f"WHICHW_MAX_{name}"):
        inside.upload_and_simulate()


def test_ctrl_c_gives_the_status_130(monkeypatch):
    def interrupted(*given, **options):
        signal.raise_signal(signal.SIGINT)
        return compare(*given, **options)

    compare = ww.compare
    monkeypatch.setattr(ww, "compare", interrupted)
    assert whichw("compare columbus")[0] == 130


async def _visit(home):
    user, second = Visitor(home), Visitor(home)
    health = json.loads((await user.fetch(f"{home}health")).body)
    assert health.items() >= {"status": "ok", "workspaces": 0, "tabs": 0}.items()
    assert (await user.fetch(f"{home}health", method="HEAD")).code == 200
    assert (await user.fetch(f"{home[:-1]}?data=stl")).headers["Location"] == "/class/?data=stl"
    login = urljoin(home, (await user.fetch(f"{home}?data=stl")).headers["Location"])
    assert login.startswith(f"{home}login?next=")
    assert b'name="password"' in (await user.fetch(login)).body
    assert (await user.fetch(login, method="POST", body="password=another+one")).code == 403
    for each in (user, second):
        answer = await each.fetch(login, method="POST", body="password=open+sesame")
        assert (answer.code, answer.headers["Location"]) == (303, "/class/?data=stl")

    await user.connect(await user.token())  # at ws
    user.close()
    for name in ("whichw_pass", "whichw_workspace"):
        cookie = user.cookies[name]
        assert (cookie["path"], cookie["httponly"], cookie["samesite"]) == ("/class/", True, "Lax")
    await user.token()
    assert json.loads((await user.fetch(f"{home}health")).body)["workspaces"] == 1
    await second.fetch(home)  # one user too many


def test_a_server_keeps_its_routes_and_cookies_and_reads_every_kind_of_lesson(tmp_path):
    for exhibit, names in FIGURES.items():
        figures = " ".join(f"{{{name}}}" for name in f"{names} n recipe outcome".split())
        text = _LESSON.format(exhibit=exhibit, figures=figures)
        (tmp_path / f"{exhibit}.md").write_text(text, encoding="utf-8")
    env = os.environ | {"WHICHW_PASSWORD": PASSWORD, "WHICHW_MAX_USERS": "1"}
    # It does not start if a lesson has a key, a section, an exhibit or a figure that it lacks.
    with serving("--prefix", "/class", "--lessons", tmp_path, env=env) as server:
        asyncio.run(_visit(f"{server.url}class/"))
        assert "WHICHW_MAX_USERS" in server.log.read_text()
