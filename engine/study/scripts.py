"""Python scripts that repeat a result. A user's text enters them only as a literal."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from .contents import named_in

_WIDTH = 88


class Code(str):
    """Python of our own, to be written as it stands."""


class W(str):
    """A recipe, which a script builds through the study if it names the study's files."""


@dataclass(frozen=True, slots=True)
class Call:
    """``name = ww.function(*arguments, **options)``, and then the printing of ``shown``."""

    name: str
    function: str
    arguments: Sequence[object]
    options: Mapping[str, object] = field(default_factory=dict)
    shown: str = "{}.report()"


def literal(value: object, in_study: frozenset[str] = frozenset()) -> str:
    """Write a value as Python. The recipes ``in_study`` become calls of ``study.weights``."""
    if isinstance(value, Code):
        return value
    if isinstance(value, W) and value in in_study:
        return f"study.weights({literal(str(value))})"
    if isinstance(value, str):
        # repr spells out what is invisible, such as the marks that reverse a line of text.
        is_plain = value.isprintable() and '"' not in value
        return json.dumps(value, ensure_ascii=False) if is_plain else repr(str(value))
    if isinstance(value, Mapping):
        pairs = (f"{literal(key)}: {literal(each, in_study)}" for key, each in value.items())
        return f"{{{', '.join(pairs)}}}"
    if isinstance(value, list | tuple):
        items = ", ".join(literal(each, in_study) for each in value)
        comma = "," if len(value) == 1 else ""
        return f"[{items}]" if isinstance(value, list) else f"({items}{comma})"
    if isinstance(value, float):
        return repr(float(value)) if math.isfinite(value) else f'float("{value}")'
    if value is None or isinstance(value, int):
        return repr(value)
    raise TypeError(f"A {type(value).__name__} has no literal.")


def default_candidates(formula: str, options: Mapping[str, object]) -> Code:
    """Write the call that lists the default candidates, to be unpacked in a list."""
    given = {
        name: options.get(name)
        for name in ("models", "effects", "unbalanced", "dynamic", "spectral")
    }
    named = "".join(f", {k}={literal(v)}" for k, v in given.items() if v not in (None, ["lag"]))
    return Code(f"*ww.candidates(regions, {literal(formula)}{named})")


def _statement(call: Call, in_study: frozenset[str]) -> str:
    options = {name: value for name, value in call.options.items() if value is not None}
    if not all(name.isidentifier() for name in options):
        raise TypeError("An option's name must be an identifier.")
    named = [*(("", each) for each in call.arguments), *((f"{k}=", v) for k, v in options.items())]
    opening = f"{call.name} = ww.{call.function}("
    line = ", ".join(name + literal(value, in_study) for name, value in named)
    if len(opening + line) < _WIDTH:
        return f"{opening}{line})"
    lines = []
    for name, value in named:
        text = literal(value, in_study)
        if isinstance(value, list) and len(text) > _WIDTH - 8:
            text = "".join(["[\n", *(f"        {literal(v, in_study)},\n" for v in value), "    ]"])
        lines.append(f"    {name}{text},\n")
    return f"{opening}\n{''.join(lines)})"


def python_script(
    calls: Sequence[Call],
    *,
    example: str = "",
    study: str = "",
    period: str = "",
    left_out: Sequence[str] = (),
    in_study: frozenset[str] = frozenset(),
) -> str:
    """Write a script that loads an ``example`` or a ``study``'s file, and makes the calls.

    The study builds the recipes ``in_study``, as they name its files or matrices.
    """
    at = f".at({literal(period)})" if period else ""
    at += f".without({literal(list(left_out))})" if left_out else ""
    lines = ["import whichw as ww", ""]
    if study:
        # An estimator's option keeps its W as a recipe, so the regions must know the files too.
        files = ".with_files(study.files)" if named_in(in_study, "file") else ""
        lines += [f"study = ww.open_study({literal(study)})", f"regions = study.regions{at}{files}"]
    elif example:
        lines.append(f"regions = ww.example({literal(example)}){at}")
    for call in calls:
        lines.append(_statement(call, in_study))
        if call.shown:
            lines.append(f"print({call.shown.format(call.name)})")
    return "\n".join([*lines, ""])
