"""Reading JSON from a stranger into annotated types."""

import math
from dataclasses import fields, is_dataclass
from functools import cache
from types import UnionType
from typing import Any, get_args, get_origin, get_type_hints


@cache
def kinds_of(record: type) -> dict[str, Any]:
    """Give the annotation of each field of a dataclass."""
    hints = get_type_hints(record)
    return {field.name: hints[field.name] for field in fields(record)}


def as_kind(value: Any, kind: Any) -> Any:
    """Convert a value from JSON to the annotation ``kind``, or raise ValueError or TypeError."""
    origin, parts = get_origin(kind), get_args(kind)
    if kind is Any:
        return value
    if origin is UnionType:
        for part in sorted(parts, key=lambda part: part is not type(value)):
            try:
                return as_kind(value, part)
            except (ValueError, TypeError):
                continue
    elif origin in (tuple, frozenset) and isinstance(value, list | tuple):
        if origin is frozenset or parts[-1] is ...:
            parts = parts[:1] * len(value)
        return origin(as_kind(*pair) for pair in zip(value, parts, strict=True))
    elif origin is dict and isinstance(value, dict):
        return {as_kind(key, parts[0]): as_kind(each, parts[1]) for key, each in value.items()}
    elif isinstance(kind, type) and is_dataclass(kind) and isinstance(value, dict):
        kinds = kinds_of(kind)
        return kind(**{name: as_kind(value[name], kinds[name]) for name in value if name in kinds})
    elif type(value) in (int, float) and kind in (float, type(value)):
        if abs(value) < 1e300 and math.isfinite(value):
            return kind(value)
    elif type(value) is kind:
        if isinstance(value, str):
            value.encode()  # half of a surrogate pair could be neither shown nor saved
        return value
    raise ValueError(f"{value!a:.40} is of the wrong kind")
