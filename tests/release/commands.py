"""What the command line offers: commands, flags, JSON, the files it writes, and its statuses."""

import contextlib
import io
import json
import shlex
import sys
from importlib import metadata
from pathlib import Path
from unittest import mock

import pandas as pd
import typer
import xarray as xr

from .shapes import shape_of

_THREE = "--candidates queen --candidate 'knn(k=4)' --candidates 'kernel(h=0.5)'"
_WITH_JSON = f"""
fit columbus
fit columbus --model ols
fit columbus --model regimes_error --regimes EW
fit ohio --model panel_lag
compare columbus --models lag,error {_THREE}
diagnose columbus --weights 'knn(k=20)' {_THREE}
nonnested columbus --first queen --second 'knn(k=4)' --draws 19
search columbus --range h=0.2:1 --ranges k=2 --bootstrap 19
search columbus --family knn,inverse --no-surface
gwr columbus --permutations 19 --output local.csv
neighbourhoods columbus --output choices.csv --output-weights chosen.csv
update columbus --permutations 19 --rho-support=-1,0,2 --output adjusted.csv
spillovers columbus --mask none --form rho --permutations 19 --output spillovers.csv
simulate columbus --reps 2 --workers 1 --output-design design.json --output each.csv
simulate columbus --design design.json --workers 1 --output-summary summary.csv --output each.nc
"""
_OTHERS = f"""
--version
--help
-h
help fit
examples
describe columbus
weights columbus --weights rook --output w.txt --format gal --short-header
report columbus {_THREE}
fit columbus --formula 'CRIME ~ absent'
fit columbus --weights absent.gal
fit columbus --absent
fit absent.gpkg
fit
compaer columbus
"""


def _main():
    (script,) = metadata.entry_points(group="console_scripts", name="whichw")
    return script.load()


def whichw(line):
    """Run the installed command in this process. Gives its status, its output and its errors."""
    with (
        mock.patch.object(sys, "argv", ["whichw", *shlex.split(line)]),
        contextlib.redirect_stdout(out := io.StringIO()),
        contextlib.redirect_stderr(error := io.StringIO()),
    ):
        try:
            status = _main()()
        except SystemExit as ended:
            status = ended.code
    return status or 0, out.getvalue(), error.getvalue()


def _flag(option):
    takes = "nothing" if option.is_flag else "several" if option.multiple else "one"
    found = {"takes": takes, "default": repr(option.default)}
    if "|" in (option.metavar or ""):
        found["choices"] = option.metavar.split("|")
    return found | ({"variable": option.envvar} if option.envvar else {})


def flags(_promised):
    """From the Typer app beside the entry point, since the layout of the help is Typer's own."""
    beside = vars(sys.modules[_main().__module__]).values()
    app, found = next(each for each in beside if isinstance(each, typer.Typer)), {}
    for name, command in typer.main.get_command(app).commands.items():
        options = [each for each in command.params if each.param_type_name == "option"]
        arguments = [each for each in command.params if each not in options]
        found[name] = {
            "needs": [each.opts[0] for each in options if each.required]
            + [f"argument {place}" for place, each in enumerate(arguments) if each.required],
            **{
                f"argument {place}": None if each.required else each.default
                for place, each in enumerate(arguments)
            },
            **{flag: _flag(each) for each in options for flag in each.opts},
            **{flag: f"not {each.opts[0]}" for each in options for flag in each.secondary_opts},
        }
    return found


def output(_promised):
    found = {}
    for line in _WITH_JSON.strip().splitlines():
        status, out, _ = whichw(f"{line} --json")
        found[f"{line} --json"] = shape_of(json.loads(out)) if status == 0 else f"status {status}"
    found["status"] = {line: whichw(line)[0] for line in _OTHERS.strip().splitlines()}
    found["files"] = {path.name: None for path in sorted(Path().iterdir())}
    found["files"] |= {path.name: list(pd.read_csv(path)) for path in Path().glob("*.csv")}
    found["files"] |= {path.name: shape_of(xr.load_dataset(path)) for path in Path().glob("*.nc")}
    return found
