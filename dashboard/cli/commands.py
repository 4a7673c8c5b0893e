"""The command line. It imports no numerical library until a command runs."""

import difflib
import re
import sys
from pathlib import Path

import typer

import whichw as ww

from . import describe, entropy, fit, local, publish, selection, serve, simulate
from .output import spell_out_missing_symbols

_COMMANDS = {
    command.__name__: command
    for command in (
        *(serve.serve, describe.examples, describe.describe, describe.weights, fit.fit),
        *(selection.compare, selection.diagnose, selection.refine),
        *(selection.nonnested, selection.search),
        *(local.gwr, local.neighbourhoods, entropy.update, entropy.spillovers),
        *(simulate.simulate, publish.table, publish.report, publish.handout),
    )
}

app = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    help="See what the choice of spatial weights does to your regression.\n\n"
    "With no command, whichw [DATA] [--port N] [--no-browser] opens the dashboard. "
    "whichw COMMAND --help lists a command's flags, and whichw --version gives the version.",
)
for _command in _COMMANDS.values():
    app.command(short_help=str(_command.__doc__).split(". ")[0].removesuffix(".") + ".")(_command)


def _with_command(arguments: list[str]) -> list[str]:
    """Put "serve" before arguments that name no command, unless they look like a mistyped one."""
    first, *rest = arguments or ["serve"]
    if first in (*_COMMANDS, "-h", "--help"):
        return [first, *rest]
    if first.isalpha() and not Path(first).exists():
        if first == "help":
            return [*rest[:1], "--help"]
        if close := difflib.get_close_matches(first.lower(), _COMMANDS, n=1, cutoff=0.7):
            raise ww.InputError(f"There is no command {first}. Did you mean {close[0]}?")
    return ["serve", *arguments]


def _in_flags(message: str) -> str:
    """Reword the advice for a table with no shapes, which names Python's calls."""

    def command(match: re.Match[str]) -> str:
        country = f" --country {match[2]}" if match[2] else ""
        return f"a built-in map: give {match[1]}{country} --table FILE as DATA"

    message = re.sub(r'boundaries\("(\w+)"(?:, country="(\w+)")?\)', command, message)
    return message.replace("set geometry=False", "add --no-geometry")


def main() -> None:
    spell_out_missing_symbols()
    if sys.argv[1:] == ["--version"]:
        from importlib.metadata import version

        print(f"whichw {version('whichw')}")
        sys.exit(0)
    try:
        app(_with_command(sys.argv[1:]), prog_name="whichw")
    except ww.InputError as error:
        print(f"Error: {_in_flags(str(error))}", file=sys.stderr)
        sys.exit(2)
    except ww.Cancelled:
        print("Stopped.", file=sys.stderr)
        sys.exit(130)
