"""Describing what whichw offers as plain JSON, and finding what a later description has lost."""

import inspect
import math
import numbers
from collections.abc import Mapping
from pathlib import Path

import pandas as pd
import xarray as xr
from scipy.sparse import issparse

import whichw as ww

RECORDS = Path(__file__).parent.parent / "data" / "release"
_MOST_NAMED_ROWS = 30


def broken(promised, offered, where=""):
    """Yield a line for each promise that is not kept. Whatever is offered beyond them is allowed.

    A dict promises its keys, a list its members, and None nothing. The list under the key "needs"
    works the other way: it holds what a caller must give, which may shrink but not grow.
    """
    if isinstance(promised, dict) and isinstance(offered, dict):
        for key, value in promised.items():
            if key not in offered:
                yield f"{where} has lost {key}"
            elif key == "needs":
                yield from (f"{where} now needs {x}" for x in offered[key] if x not in value)
            else:
                yield from broken(value, offered[key], f"{where} > {key}" if where else key)
    elif isinstance(promised, list) and isinstance(offered, list):
        yield from (f"{where} has lost {each}" for each in promised if each not in offered)
    elif isinstance(promised, float) and isinstance(offered, numbers.Real):
        if not math.isclose(promised, offered, rel_tol=1e-6, abs_tol=1e-9):
            yield f"{where} was {promised}, and is {offered}"
    elif promised is not None and promised != offered:
        yield f"{where} was {promised!r}, and is {offered!r}"


def arguments_of(function):
    """Which arguments go by place and which by name, their defaults, and which must be given."""
    found = {"by place": {}, "by name": [], "defaults": {}, "needs": []}
    for place, (name, each) in enumerate(inspect.signature(function).parameters.items()):
        if each.kind in (each.VAR_KEYWORD, each.VAR_POSITIONAL):
            found[each.kind.description] = True
            continue
        if each.kind != each.KEYWORD_ONLY:
            found["by place"][name] = place
        if each.kind != each.POSITIONAL_ONLY:
            found["by name"].append(name)
        if each.default is each.empty:
            found["needs"].append(name)
        else:
            found["defaults"][name] = repr(each.default)
    return found


def _is_id(key):
    return str(key).isdecimal()


def _labels(index):
    """Those that are names. Ids and numbers belong to the data."""
    return [label for label in dict.fromkeys(index) if isinstance(label, str) and not _is_id(label)]


def _exported_class(value):
    classes = (getattr(ww, name) for name in ww.__all__ if name[0].isupper())
    return next((each.__name__ for each in classes if isinstance(value, each)), None)


def _shape_of_members(values, promised):
    """Which notes there are, and which options come first among suggestions, may change."""
    if not values or isinstance(values[0], str):
        return None
    found = shape_of(values[0], promised)
    return found | {"options": {}} if isinstance(found, dict) and "options" in found else found


def shape_of(value, promised=None):
    """The kind of a value, with the names of its columns, rows, keys or attributes."""
    if value is None:
        return None
    if isinstance(value, pd.DataFrame | pd.Series):
        found = {"index": [name for name in value.index.names if name]}
        if len(value) <= _MOST_NAMED_ROWS:
            found["rows"] = _labels(value.index)
        if isinstance(value, pd.DataFrame):
            return {"kind": "table", "columns": _labels(value.columns), **found}
        return {"kind": "series", **found}
    if isinstance(value, xr.Dataset):
        variables = {name: " ".join(each.dims) for name, each in value.data_vars.items()}
        labels = {name: _labels(each.values.tolist()) for name, each in value.coords.items()}
        return {"variables": variables, "labels": labels, "attrs": list(value.attrs)}
    if isinstance(value, xr.DataArray):
        return {"dims": " ".join(value.dims)}
    if isinstance(value, Mapping):
        return {"*" if _is_id(key) else str(key): shape_of(each) for key, each in value.items()}
    if issparse(value):
        return f"{value.format} array"
    if name := _exported_class(value):
        return name
    if type(value).__module__.startswith("whichw") and not isinstance(value, str):
        # Its class has no public name, so it may be renamed, and its methods are our own.
        return attributes_of(value, promised, with_methods=False)
    if isinstance(value, list | tuple):
        return {"each": _shape_of_members(value, (promised or {}).get("each"))}
    kinds = {bool: "bool", numbers.Real: "number", str: "text"}
    is_known = (name for kind, name in kinds.items() if isinstance(value, kind))
    return next(is_known, type(value).__name__)


def attributes_of(value, promised=None, with_methods=True):
    """Given what was ``promised``, only that is read: a later attribute may be slow, or refuse."""
    found = {}
    for name in dir(value) if promised is None else promised:
        if name.startswith("_") or not hasattr(value, name):
            continue
        attribute = getattr(value, name)
        if not inspect.isroutine(attribute):
            found[name] = shape_of(attribute, (promised or {}).get(name))
        elif with_methods and not inspect.isbuiltin(attribute):
            found[name] = arguments_of(attribute)
    return found
