"""Shortcuts through Bokeh's properties, which a page reads some 40,000 times as it loads.

None changes a value. They rest on Bokeh's internals, so other versions go without them.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import bokeh
import panel as pn
from bokeh.core.has_props import HasProps
from bokeh.core.property.descriptors import PropertyDescriptor
from bokeh.model import util
from bokeh.settings import settings
from panel.io.resources import Resources

_CHECKED_ON = ("3.9.",)
_PLAIN = (type(None), bool, int, float, str)


def _remember_plain_defaults(descriptors: Any) -> None:
    afresh, known = descriptors._get_default, dict[tuple[type, str], object]()

    def get_default(descriptor: Any, model: Any) -> Any:
        themed, key = model.themed_values(), (type(model), descriptor.name)
        if themed and descriptor.name in themed:
            return afresh(descriptor, model)
        if key in known:
            return known[key]
        default = afresh(descriptor, model)
        if type(default) in _PLAIN and not descriptor.has_unstable_default(model):
            known[key] = default
        return default

    descriptors._get_default = get_default


def _no_such_attribute(model: object, name: str, *_: object) -> None:
    raise AttributeError(f"unexpected attribute {name!r} to {type(model).__name__}")


def _visit_references(value: Any, visitor: Callable[[Any], None]) -> None:
    """A default that holds a model is kept with its owner, so no other default need be read."""
    visit = util.visit_value_and_its_immediate_references
    if not isinstance(value, HasProps):
        visit(value, visitor)
        return
    own, made = value._property_values, value._unstable_default_values
    themed = value._unstable_themed_values
    for name in value.properties_with_refs():
        if name in own or name in made or name in themed:
            visit(getattr(value, name), visitor)


def _remember_component_files() -> None:
    """Panel looks through all its classes five times for each page, and finds the same files."""
    resources: Any = Resources
    search, known = resources.extra_resources, dict[object, list[str]]()

    def extra_resources(self: Any, files: list[str], kind: str) -> None:
        if (key := (self.mode, pn.state.rel_path, kind)) not in known:
            search(self, known.setdefault(key, []), kind)
        files += [file for file in known[key] if file not in files]

    resources.extra_resources = extra_resources


@cache
def hasten() -> None:
    settings.perform_document_validation = False  # it can only write warnings to the log
    settings.perform_error_diagnostics = False  # it inspects the signature of every callback
    if not bokeh.__version__.startswith(_CHECKED_ON):
        return
    _remember_component_files()
    models: Any = HasProps
    _remember_plain_defaults(PropertyDescriptor)
    util.visit_immediate_value_references = _visit_references
    overrides: Any = cache(models._overridden_defaults.__func__)
    models._overridden_defaults = classmethod(overrides)
    # Else each read of an unthemed model raises an exception and catches it.
    models.themed_values = lambda model: vars(model).get("__themed_values__")
    # Else each of Panel's `hasattr` misses looks for a similar name to suggest.
    models._raise_attribute_error_with_matches = _no_such_attribute
