"""Write the Python reference, as Markdown, from the docstrings of whichw's public names."""

import inspect
import re
import textwrap
from functools import cached_property
from pathlib import Path

import whichw as ww

FOLDER = Path(__file__).parents[1] / "reference"
NOTICE = "<!-- `python run.py docs` writes this page from the docstrings. Edit those. -->"
LISTS = ("Parameters", "Attributes", "Returns", "Raises")
# Members that serve the dashboard and the engine's other packages, and are left out.
PLUMBING = """
    after_first_period all_impacts all_rows bandwidth_grid by_id coefficient_array cut_to
    estimate_warnings impact_arrays in_words leading_eigenpair link_changes long_table
    measure_values opening printed read_file readings_among refit report_tables
    require_cross_section require_numbers restricted_to sample_hash score_bandwidths size_in_words
    suggested_models table_without_j test_outcomes tested_fault tuning_of tunings valid_tests
    with_gaps with_tuning
"""


def page_of(name):
    return "functions.md" if name.islower() else "classes.md"


def inline(text, own=()):
    """Turn ``code`` into Markdown's, and link a `name` that is public and not among ``own``."""

    def replacement(match):
        code, name = match[1], (match[2] or "").removeprefix("whichw.")
        if code:
            return f"`{code}`"
        if (first := name.partition(".")[0]) in ww.__all__ and (
            name not in own or name != match[2]
        ):
            return f"[`{name}`]({page_of(first)}#{first.lower()})"
        return match[0]

    return re.sub(r"``(.+?)``|`([^`]+)`", replacement, " ".join(text.split()))


def entries(text, own):
    for head, description in re.findall(r"^(\S.*)((?:\n +.*)*)", text, flags=re.MULTILINE):
        names, _, kind = head.partition(" : ")
        line = ", ".join(f"`{name}`" for name in names.split(", "))
        if kind:
            line += f" ({inline(kind, own)})"
        yield f"- {line}: {inline(description, own)}" if description else f"- {line}"


def blocks_of(docstring, own=()):
    """Turn a NumPy docstring into blocks of Markdown."""
    summary, *parts = re.split(r"^(\w[\w ]*)\n-{3,}$", docstring, flags=re.MULTILINE)
    for heading, text in [("", summary), *zip(parts[::2], parts[1::2], strict=True)]:
        text = text.strip("\n")
        if heading == "Examples":
            yield f"```pycon\n{text}\n```"
        elif heading == "Returns":
            kind, _, description = text.partition("\n")
            kind = inline(f"`{kind}`") if kind in ww.__all__ else kind
            yield f"**Returns** {kind}. {inline(description, own)}".strip()
        elif heading in LISTS:
            yield from (f"**{heading}**", "\n".join(entries(text, own)))
        else:
            yield from (inline(paragraph, own) for paragraph in text.split("\n\n"))


def call_of(name, function):
    """Write a signature without its annotations, which each Python prints in its own way."""
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name not in ("self", "cls")
    ]
    return name + str(inspect.Signature(parameters)).replace("'", '"')


def function_blocks(name):
    function = getattr(ww, name)
    if inspect.ismodule(function):
        function = function.__call__
    call = textwrap.fill(call_of(f"ww.{name}", function), 88, subsequent_indent="    ")
    return [f"## {name}", f"```py\n{call}\n```", *blocks_of(inspect.getdoc(function), [name])]


def members_of(cls):
    """List the properties and methods that whichw defines, on the class or on its bases."""
    bases = [base for base in reversed(cls.__mro__) if base.__module__.startswith("whichw")]
    found = {name: member for base in bases for name, member in vars(base).items()}
    kinds = property | cached_property | classmethod | staticmethod
    return {
        name: member
        for name, member in sorted(found.items())
        if not name.startswith("_") and name not in PLUMBING.split()
        if isinstance(member, kinds) or inspect.isfunction(member)
    }


def class_blocks(name):
    cls = getattr(ww, name)
    members, rows, sections = members_of(cls), [], []
    own = [name, *members]
    for member_name, member in members.items():
        is_value = isinstance(member, property | cached_property)
        title = member_name if is_value else call_of(member_name, getattr(cls, member_name))
        docstring = inspect.cleandoc(member.__doc__ or "")
        blocks = list(blocks_of(docstring, own))
        if "\n---" in docstring:
            call = [] if is_value else [f"```py\n{title}\n```"]
            sections += [f"### {name}.{member_name}", *call, *blocks]
        else:
            rows.append(f"- `{title}`: {' '.join(blocks)}".removesuffix(": "))
    listed = ["**Properties and methods**", "\n".join(rows)] if rows else []
    return [f"## {name}", *blocks_of(inspect.cleandoc(cls.__doc__), own), *listed, *sections]


def pages():
    """Give each page's text, by its file's name."""
    found = {}
    for title, blocks_for in (("Functions", function_blocks), ("Classes", class_blocks)):
        file = f"{title.lower()}.md"
        names = sorted((name for name in ww.__all__ if page_of(name) == file), key=str.lower)
        opening = "After `import whichw as ww`. [Python](python.md) says what they all share."
        contents = ", ".join(f"[{name}](#{name.lower()})" for name in names)
        blocks = [block for name in names for block in blocks_for(name)]
        found[file] = "\n\n".join([NOTICE, f"# {title}", opening, contents, *blocks]) + "\n"
    return found


if __name__ == "__main__":
    for file, text in pages().items():
        (FOLDER / file).write_text(text, encoding="utf-8", newline="\n")
