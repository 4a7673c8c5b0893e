"""Rules for the source that Ruff has no check for."""

import ast
import re
from collections import defaultdict
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SEQUENCES = "str", "list", "tuple"
BUILTINS = dict.fromkeys(("bool", "isinstance", "any", "all", "startswith", "endswith"), "bool")
BUILTINS |= {"str": "str", "join": "str", "list": "list", "sorted": "list", "tuple": "tuple"}
LITERALS = {ast.List: "list", ast.ListComp: "list", ast.Tuple: "tuple", ast.JoinedStr: "str"}


@pytest.fixture(scope="module")
def modules():
    paths = [path for folder in ("engine", "dashboard") for path in (ROOT / folder).rglob("*.py")]
    return {path.relative_to(ROOT).as_posix(): ast.parse(path.read_bytes(), path) for path in paths}


def nodes_of(modules):
    return ((path, node) for path, tree in modules.items() for node in ast.walk(tree))


def name_of(node):
    """The last name in ``a``, ``a.b``, ``a.b(...)`` or a parameter."""
    node = node.func if isinstance(node, ast.Call) else node
    return getattr(node, "id", None) or getattr(node, "attr", None) or getattr(node, "arg", None)


def types_of(node, known):
    """The types that an expression may have, as far as its form and ``known`` names show."""
    match node:
        case ast.Constant():
            return {type(node.value).__name__}
        case ast.Compare() | ast.UnaryOp(op=ast.Not()):
            return {"bool"}
        case ast.BoolOp():
            return set().union(*(types_of(value, known) for value in node.values))
        case ast.IfExp():
            return types_of(node.body, known) | types_of(node.orelse, known)
        case _ if type(node) in LITERALS:
            return {LITERALS[type(node)]}
    name = name_of(node) or ""
    if re.match("_?(is|has|can)_", name):
        return {"bool"}
    if isinstance(node, ast.Call) and name in BUILTINS:
        return {BUILTINS[name]}
    return known.get(name, set())


def types_by_name(modules):
    """Every type that each name has anywhere, by an annotation or an assignment."""
    known = defaultdict(set)
    for _, node in nodes_of(modules):
        match node:
            case (
                ast.arg(arg=name, annotation=ast.expr() as annotation)
                | ast.AnnAssign(
                    target=ast.Name(name) | ast.Attribute(attr=name), annotation=annotation
                )
                | ast.FunctionDef(name=name, returns=ast.expr() as annotation)
            ):
                known[name].add(re.split(r"[\[ ]", ast.unparse(annotation))[0])
            case ast.Assign(targets=[target]) if name_of(target):
                known[name_of(target)] |= types_of(node.value, {})
    return known


def boolean_repetitions(modules):
    known, found = types_by_name(modules), []

    def is_repetition(sequence, count):
        types = types_of(sequence, known)
        return types and types <= set(SEQUENCES) and "bool" in types_of(count, known)

    for path, node in nodes_of(modules):
        match node:
            case ast.BinOp(left, ast.Mult(), right) | ast.AugAssign(left, ast.Mult(), right) if (
                is_repetition(left, right) or is_repetition(right, left)
            ):
                found.append(f"{path}:{node.lineno}: {ast.unparse(node)}")
    return found


def test_no_two_classes_share_a_name(modules):
    paths = defaultdict(list)
    for path, node in nodes_of(modules):
        if isinstance(node, ast.ClassDef):
            paths[node.name].append(path)
    assert {name: found for name, found in paths.items() if len(found) > 1} == {}


def test_no_boolean_multiplies_a_list_or_a_string(modules):
    found = boolean_repetitions(modules)
    assert not found, "Write an `if` or a conditional expression:\n" + "\n".join(found)


@pytest.mark.parametrize(
    ("source", "is_found"),
    [
        ('["page"] * bool(page)', True),
        ('(count > 1) * "s"', True),
        ("(note,) * (not fixed)", True),
        ('f"{name}, " * self.is_shown', True),
        ("def f(lagged: bool): return [w] * lagged", True),
        ('NOTE = "text"\nNOTE * (given is None)', True),
        ("def notes() -> tuple[str, ...]: ...\nnotes() * (n < 5 and m < 5)", True),
        ("[0] * len(rows)", False),
        ('def f(width: int): return "-" * width', False),
        ("def f(values: Floats): return values * (values > 0)", False),
    ],
)
def test_the_check_tells_booleans_from_counts(source, is_found):
    assert bool(boolean_repetitions({"example.py": ast.parse(source)})) == is_found
