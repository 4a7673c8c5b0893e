"""The command line. It imports no numerical library until a command runs."""

import sys

import typer

import whichw as ww

from .commands import choosing, entropy, fitting, local, reporting, serving, simulating

app = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    help="See what the choice of spatial weights does to your regression.\n\n"
    "With no command, whichw [DATA] [--port N] [--no-browser] opens the dashboard.",
)
for group in (serving, fitting, choosing, local, entropy, simulating, reporting):
    for command in group.COMMANDS:
        app.command()(command)


def main() -> None:
    arguments = sys.argv[1:]
    commands = [
        command.callback.__name__ for command in app.registered_commands if command.callback
    ]
    if not arguments or arguments[0] not in [*commands, "-h", "--help"]:
        arguments.insert(0, "serve")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a Windows pipe cannot encode ρ
            stream.reconfigure(errors="backslashreplace")
    try:
        app(arguments, prog_name="whichw")
    except ww.InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except ww.Cancelled:
        print("Stopped.", file=sys.stderr)
        sys.exit(130)
