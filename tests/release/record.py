"""Record what the installed whichw offers, as the promises of a release.

With that release installed, run this in the folder `tests`: python -m release.record NAME
"""

import contextlib
import json
import sys
import tempfile

from . import commands, links, python
from .shapes import RECORDS

PARTS = {
    part.__name__: part
    for part in (
        *(python.names, python.results, python.estimators, python.recipes, python.formulas),
        *(python.words, python.designs, python.files_of_weights, python.study_in_python),
        *(commands.flags, commands.output, links.parameters, links.json_in_parameters),
    )
}
"""Each describes what is offered now. It is given its record, or None while that is being made."""
_LONGEST_LINE = 400


def _text_of(value, indent=""):
    """JSON, with short things on one line."""
    line = json.dumps(value, ensure_ascii=False, allow_nan=False)
    if not isinstance(value, dict) or len(line) <= _LONGEST_LINE:
        return line
    inner = indent + " "
    lines = (f"{inner}{_text_of(key)}: {_text_of(each, inner)}" for key, each in value.items())
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


def main(name):
    found = {}
    for part, describe in PARTS.items():
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            found[part] = describe(None)
    text = _text_of(found) + "\n"
    with (RECORDS / f"{name}.json").open("x", encoding="utf-8") as file:  # never over an old one
        file.write(text)


if __name__ == "__main__":
    main(*sys.argv[1:])
