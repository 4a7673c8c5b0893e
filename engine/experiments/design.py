"""A design: the frozen value that says what is simulated, and its text form."""

import itertools
import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from ..formatting import choices
from ..options import resolve
from ..regions.regions import Regions, require_regions
from ..saving import write_atomically
from . import validation
from .registry import AXES, MAPS

if TYPE_CHECKING:
    from ..fitting.result import Fit

FORMAT = 1
_LARGEST_FILE = 1_000_000


@dataclass(frozen=True, slots=True, kw_only=True)
class Design:
    """A Monte Carlo experiment: a known truth, the W that is assumed, and the estimators.

    `docs/reference/designs.md` describes every field. Lists and dicts are taken in place of tuples.

    Parameters
    ----------
    map, n : str, int
        Where the samples are drawn: ``"points"`` or a ``"grid"`` of n regions, or a real map.
    weights, model, rho, beta, sigma
        The true W, the true model and its parameters.
    wrong, eta : str, float
        The assumed W takes the share η of each row's weight from the recipe ``wrong``.
    sweep : dict
        Up to two axes, each with its values. By default η runs from 0 to 1.
    estimators : list of str
    regions : Regions, optional
        The data, for ``map="data"``. If they carry files (`Regions.with_files`), recipes read
        only those, on any map. They are no part of the design's text.

    Examples
    --------
    >>> design = ww.Design(map="grid", n=100, weights="rook", sweep={"eta": [0, 0.5, 1]})
    >>> design.changed(rho=0.6).axes
    {'eta': [0.0, 0.5, 1.0]}
    """

    name: str = ""
    reps: int = 200
    # The map
    map: str = "points"
    n: int = 400
    periods: int = 1
    effects: str = "pooled"
    formula: str = ""
    x_range: Any = None
    redraw_x: bool = False
    redraw_every: int = 0
    # The truth
    weights: Any = "knn(k=4)"
    model: str = "lag"
    rho: float = 0.5
    beta: Any = (1.0, 1.0)
    theta: Any = ()
    sigma: float = 1.0
    errors: str = "normal"
    spillovers: Any = None
    weights_east: str = ""
    r2: float | None = None
    shape: str = "linear"
    # The W that the estimators assume
    assumed: str = ""
    wrong: str = "knn(k=20)"
    eta: float = 0.0
    h: float | None = None
    k: float | None = None
    neighbours: int | None = None
    sweep: Any = (("eta", AXES["eta"].values),)
    # The estimators, and their options
    estimators: Any = ("ml",)
    impacts: bool = True
    supports: str = "default"
    beta_support: Any = None
    rho_support: Any = None
    error_support: Any = None
    scan: bool = True
    families: Any = ("kernel",)
    ranges: Any = ()
    candidates: Any = ()
    window: int | None = None

    regions: Regions | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        for name, value in validation.checked_fields(self._given()).items():
            object.__setattr__(self, name, value)
        if self.regions is not None:
            require_regions(self.regions)
        if self.sweep:
            self.points()  # each checks itself
            if "n" in self.axes and self.map not in MAPS:
                raise InputError("n can be swept only on a made map: a grid, or random points.")
        else:
            validation.check_together(self)

    def _given(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _DEFAULTS}

    def changed(self, **changes: Any) -> "Design":
        """Return a copy with other values in some fields."""
        _refuse_unknown(set(changes) - {"regions"})
        return replace(self, **changes)

    @property
    def axes(self) -> dict[str, list[Any]]:
        """The values along each axis of the sweep, by its name. For cases, their names."""
        return {
            axis: [value[0] if axis == "case" else value for value in values]
            for axis, values in self.sweep
        }

    def points(self) -> list["Design"]:
        """List the design at each point of the sweep, with the last axis running fastest."""
        steps = [
            [dict(value[1]) if axis == "case" else {axis: value} for value in values]
            for axis, values in self.sweep
        ]
        return [
            self.changed(sweep=(), **{k: v for each in changes for k, v in each.items()})
            for changes in itertools.product(*steps)
        ]

    @classmethod
    def preset(cls, name: str) -> "Design":
        """Return the design of a published experiment, such as ``"gce-2011"``."""
        return resolve("experiments.presets:preset")(name)

    @classmethod
    def from_fit(cls, fit: "Fit", **changes: Any) -> "Design":
        """Take a fit as the truth, on its own map and X, and mix in a much wider W.

        ``changes`` replace any of the fields that this fills in.
        """
        return cls(**resolve("experiments.defaults:fields_of")(fit)).changed(**changes)

    def to_text(self) -> str:
        """Write the design as JSON, with a line for each field that is not at its default."""
        plain = {name: _plain(name, v) for name, v in self._given().items() if v != _DEFAULTS[name]}
        lines = (
            f'  "{name}": {json.dumps(value, ensure_ascii=False)}'
            for name, value in ({"format": FORMAT} | plain).items()
        )
        return "{\n" + ",\n".join(lines) + "\n}\n"

    @classmethod
    def from_text(cls, text: str | bytes, regions: Regions | None = None) -> "Design":
        """Read what `to_text` wrote. Nothing in it is evaluated."""
        return cls(**fields_in(text), regions=regions)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the design to a JSON file. The data in ``regions`` are left out."""
        write_atomically(path, self.to_text().encode())

    @classmethod
    def load(cls, path: str | os.PathLike[str], regions: Regions | None = None) -> "Design":
        """Read a design from a file. One on the user's own map needs its ``regions`` again."""
        try:
            with Path(path).expanduser().open("rb") as file:
                return cls.from_text(file.read(_LARGEST_FILE + 1), regions)
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}.") from None


_DEFAULTS = {each.name: each.default for each in fields(Design) if each.name != "regions"}


def _refuse_unknown(names: set[str]) -> None:
    if unknown := sorted(names - set(_DEFAULTS)):
        raise InputError(
            f"A design has no field {unknown[0]:.40}. {choices(unknown[0], _DEFAULTS)}"
        )


def fields_in(text: str | bytes) -> dict[str, Any]:
    """Read the fields in a design's JSON, checking their names but not yet their values."""
    if len(text) > _LARGEST_FILE:
        raise InputError("This is too long to be a design.")
    try:
        given = json.loads(text.removeprefix("\ufeff") if isinstance(text, str) else text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"A design is written as JSON, and this is not: {error}.") from None
    if not isinstance(given, dict):
        raise InputError('A design is a JSON object, as in {"map": "grid", "n": 400}.')
    if (version := given.pop("format", FORMAT)) != FORMAT:
        is_newer = isinstance(version, int) and version > FORMAT
        raise InputError(
            f"This design is in format {version!r:.20}, and this whichw reads format {FORMAT}. "
            + ("Upgrade whichw to open it." if is_newer else f'Write "format": {FORMAT}.')
        )
    _refuse_unknown(set(given))
    if blank := [name for name, value in given.items() if value is None is not _DEFAULTS[name]]:
        raise InputError(f"In a design, {blank[0]} cannot be null. Leave it out for its default.")
    return given


def _plain(name: str, value: Any) -> Any:
    """Turn a field's frozen pairs back into JSON objects."""

    def cases(pairs: Sequence[Any]) -> Mapping[str, Any]:
        return {case: {k: _plain(k, v) for k, v in changes} for case, changes in pairs}

    if name == "sweep":
        return {axis: cases(values) if axis == "case" else values for axis, values in value}
    return dict(value) if name == "ranges" else value
