"""Spatial regimes: coefficients for each of a few groups of regions (Anselin 1988, 9.2.2)."""

import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from .. import limits
from ..errors import InputError
from ..formatting import counted, listing
from ..numerics.arrays import Floats, Ints
from ..regions.design import DesignMatrices, checked_design
from ..regions.formulas import Factor, parse_formula, quoted
from ..regions.ids import id_text
from . import error, general, lag, linear
from .estimate import Channel, Estimate, Problem
from .source import Source

_SHAPE = 'Give a column, a list of ids, or lists by name, as in {"centre": ["a", "b"]}.'
_HALVES = "No regimes were given, so the map is cut into a western and an eastern half."
Plain = Callable[[Problem], Estimate]
_AS_IF = "Each regime's impacts are those that the whole map would have with its coefficients."


class Partition(NamedTuple):
    labels: list[str]
    codes: Ints
    """Each region's place among the labels."""


def as_text(given: object) -> str:
    """Write regimes that are given as ids as the JSON that options, links and studies hold."""
    if isinstance(given, pd.Series):
        given = {label: members.index for label, members in given.groupby(given, observed=True)}
    groups: Mapping[Any, Any] = given if isinstance(given, Mapping) else {"selected": given}
    if not all(isinstance(ids, Iterable) and not isinstance(ids, str) for ids in groups.values()):
        raise InputError(f"Cannot read the regimes. {_SHAPE}")
    return json.dumps({id_text(label): list(map(id_text, ids)) for label, ids in groups.items()})


def _partition_by_ids(source: Source, text: str) -> Partition:
    try:
        groups = json.loads(as_text(json.loads(text)))
    except (ValueError, RecursionError):
        raise InputError(f"Cannot read the regimes. {_SHAPE}") from None
    label_of: dict[str, str] = {}
    for label, ids in groups.items():
        if twice := sorted(label_of.keys() & ids):
            raise InputError(f"{listing(twice)} cannot be in two regimes.", twice)
        label_of |= dict.fromkeys(ids, label)
    if unknown := sorted(label_of.keys() - source.regions.ids):
        raise InputError(f"The regimes name {listing(unknown)}, which the map does not have.")
    rest = "rest" if "rest" not in groups else "all the rest"
    labels = pd.Categorical([label_of.get(id, rest) for id in source.ids], [*groups, rest])
    return _partition_of(labels)


def _partition_of(labels: pd.Categorical) -> Partition:
    used, codes = np.unique(labels.codes, return_inverse=True)
    return Partition([id_text(label) for label in labels.categories[used]], codes)


def partition(source: Source, regimes: str | None) -> Partition:
    """Sort the regions into regimes: by a column, by lists of ids, or into west and east."""
    if regimes is None:
        source.regions.space.require_map("With no column of regimes, parting west from east")
        x = source.regions.space.east_and_north[source.rows, 0]
        return Partition(["west", "east"], (x > np.median(x)).astype(int))
    if regimes in source.regions.table:
        factor = Factor(f"C({quoted(regimes)})", False)
    elif regimes.lstrip().startswith(("[", "{")):
        return _partition_by_ids(source, regimes)
    else:
        factor = parse_formula(f"C({regimes}) ~ 1").outcome
    labels, codes = _partition_of(values := pd.Categorical(source.values(factor)))
    if values.categories.dtype.kind not in "biuf":
        return Partition(labels, codes)
    if regimes not in source.regions.table and labels == ["0", "1"]:
        return Partition([f"not {regimes}", regimes], codes)
    return Partition([f"{regimes}={label}" for label in labels], codes)


@dataclass(frozen=True, eq=False, kw_only=True)
class RegimeEstimate(Estimate):
    regimes: Partition
    separate: str
    design: DesignMatrices
    """The design, with each regressor in each regime unless everything is separate."""
    plain: Plain
    """The estimator of the same model without regimes."""


def _designs(problem: Problem, regimes: Partition) -> list[DesignMatrices]:
    """Build each regime's own design, and refuse one that cannot carry the regression."""
    if len(np.unique(regimes.codes)) < 2:
        raise InputError(
            f"All the regions fall in one regime, {regimes.labels[regimes.codes[0]]}. "
            "At least two regimes are needed."
        )
    design, ids = problem.design, problem.source.weights.by_id.index
    limits.COLUMNS.check(len(regimes.labels) * len(design.names), "The regimes need", "Use fewer")
    designs, least = [], len(design.names) + 3
    for code, label in enumerate(regimes.labels):
        rows = np.flatnonzero(regimes.codes == code)
        members = ids[rows]
        if len(rows) < least:
            raise InputError(
                f"The regime {label} has {counted(len(rows), 'region')}, too few for "
                f"{counted(len(design.names), 'coefficient')}, which need at least {least}. "
                "Merge it with another, or use fewer regressors.",
                members,
            )
        y, x = design.y[rows], design.x[rows]
        try:
            designs.append(checked_design(design.outcome, y, design.names, x))
        except InputError as failure:
            raise InputError(f"In the regime {label}: {failure}", members) from None
    return designs


def _terms(problem: Problem, label: str, start: int) -> dict[str, tuple[int, int | None]]:
    return {f"{term}[{label}]": (start + own, None) for term, (own, _) in problem.terms.items()}


def _fit_separately(
    problem: Problem, regimes: Partition, designs: list[DesignMatrices], plain: Plain
) -> Estimate:
    """Fit each regime as a map of its own, with no link across a border."""
    source, k, parts, operators = problem.source, len(problem.design.names), [], []
    for code, (label, design) in enumerate(zip(regimes.labels, designs, strict=True)):
        used = np.zeros(len(source.regions), bool)
        used[source.rows[regimes.codes == code]] = True
        try:
            operators.append(source.weights.restricted_to(used).operator)
            if operators[-1].n < len(design.y) or not operators[-1].matrix.nnz:
                raise InputError("Too many regions have no neighbour within it. Widen W.")
            parts.append(
                plain(
                    replace(problem, design=design, w=operators[-1], origin=None, dependence=None)
                )
            )
        except InputError as failure:
            raise InputError(f"In the regime {label}: {failure}") from None
    # All the coefficients come first, as in the other forms of the model.
    places = np.arange(len(parts) * (k + 1)).reshape(len(parts), -1)
    order = np.append(places[:, :-1], places[:, -1])
    names = [f"{name}[{label}]" for label in regimes.labels for name in parts[0].names]
    rows = np.argsort(np.argsort(regimes.codes, kind="stable"))
    innovations = np.concatenate([part.innovations for part in parts])[rows]
    channels = []
    for code, (label, part, w) in enumerate(zip(regimes.labels, parts, operators, strict=True)):
        rho = None if part.rho is None else len(parts) * k + code
        channels.append(Channel(_terms(problem, label, code * k), w, rho, part.traces))
    return Estimate(
        names=tuple(names[place] for place in order),
        values=np.concatenate([part.values for part in parts])[order],
        covariance=block_diag(*(part.covariance for part in parts))[np.ix_(order, order)],
        sigma2=float(np.mean(innovations**2)),
        residuals=np.concatenate([part.residuals for part in parts])[rows],
        innovations=innovations,
        loglik=sum(part.loglik or 0 for part in parts),
        is_preview=any(part.is_preview for part in parts),
        notes=tuple(
            f"In the regime {label}: {note}"
            for label, part in zip(regimes.labels, parts, strict=True)
            for note in part.notes
        ),
        parameters=len(parts) * (k + 2),
        channels=tuple(channels),
    )


def _fit_jointly(
    problem: Problem, regimes: Partition, members: Floats, is_equal: bool, plain: Plain
) -> tuple[Estimate, DesignMatrices]:
    """Fit with one ρ or λ, and W across the borders. ``is_equal`` is about the variances."""
    design, has_lag = problem.design, plain is lag.maximum_likelihood
    names = [f"{name}[{label}]" for label in regimes.labels for name in design.names]
    limits.CELLS.check(len(names) * len(members), "The regimes' design has", "Use fewer regimes")
    columns = (members[:, :, None] * design.x[:, None, :]).reshape(len(members), -1)
    wide = replace(problem, design=checked_design(design.outcome, design.y, names, columns))
    w = problem.w if plain is error.maximum_likelihood else None
    estimate = plain(wide) if is_equal else general.maximum_likelihood(wide, has_lag, w, members)
    terms: dict[str, tuple[int, int | None]] = {}
    for code, label in enumerate(regimes.labels):
        terms |= _terms(problem, label, code * len(design.names))
    channel = Channel(terms, problem.w, len(names) if has_lag else None, estimate.traces)
    remarks = (*estimate.remarks, _AS_IF) if has_lag else estimate.remarks
    return replace(estimate, channels=(channel,), remarks=remarks), wide.design


def _fit(problem: Problem, given: str | None, separate: str, plain: Plain) -> RegimeEstimate:
    regimes = partition(problem.source, given)
    designs, design = _designs(problem, regimes), problem.design
    members = (regimes.codes[:, None] == np.arange(len(regimes.labels))).astype(float)
    if separate == "everything":
        estimate = _fit_separately(problem, regimes, designs, plain)
    else:
        is_equal = separate == "coefficients"
        estimate, design = _fit_jointly(problem, regimes, members, is_equal, plain)
    sizes, squares = members.sum(axis=0), estimate.innovations**2 @ members
    table = {"regions": sizes.astype(int), "error_variance": squares / sizes}
    estimate = replace(
        estimate,
        remarks=(*estimate.remarks, _HALVES) if given is None else estimate.remarks,
        tables={"Regimes": pd.DataFrame(table, regimes.labels)},
        by_region={"Regime": pd.Categorical.from_codes(regimes.codes, regimes.labels)},
    )
    parts = {field.name: getattr(estimate, field.name) for field in fields(Estimate)}
    return RegimeEstimate(**parts, regimes=regimes, separate=separate, design=design, plain=plain)


def without_dependence(problem: Problem, *, regimes: str | None, separate: str) -> Estimate:
    return _fit(problem, regimes, separate, linear.least_squares)


def with_error(problem: Problem, *, regimes: str | None, separate: str) -> Estimate:
    return _fit(problem, regimes, separate, error.maximum_likelihood)


def with_lag(problem: Problem, *, regimes: str | None, separate: str) -> Estimate:
    return _fit(problem, regimes, separate, lag.maximum_likelihood)
