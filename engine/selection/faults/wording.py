"""A fault in plain words, with its size; and what a diagnosis with no finding could have missed."""

import math
from collections.abc import Sequence

import numpy as np

from ...fitting.registry import MODELS
from ...fitting.result import Fit
from ...formatting import listing, number, rounded
from ...weighting.recipe import Recipe
from ..entry import reach_of
from .features import Feature
from .link_tests import LinkTest, strongest_by_fault
from .repairs import Repair

_POINTS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")
_FRACTIONS = {
    **{1 / 100: "a hundredth", 1 / 50: "a fiftieth", 1 / 30: "a thirtieth"},
    **{1 / 20: "a twentieth", 1 / 15: "a fifteenth", 1 / 10: "a tenth", 1 / 8: "an eighth"},
    **{1 / 6: "a sixth", 1 / 5: "a fifth", 1 / 4: "a quarter", 1 / 3: "a third"},
    **{2 / 5: "two fifths", 1 / 2: "half", 3 / 5: "three fifths", 2 / 3: "two thirds"},
    **{3 / 4: "three quarters", 9 / 10: "nine tenths"},
}
_LAGS = {"We": "neighbours' errors", "Wy": "neighbours' outcome", "WX": "neighbours' regressors"}
_SEEN = 4.0
"""A fault of so many standard errors is found about four times in five, among all the tests."""
_TWO_PARTS = 1.1  # times as many, for a test with two degrees of freedom
_ACROSS = 1 / 3  # of the links of a region at a border


def _multiple(log_ratio: float) -> str:
    """Write a ratio to go before "the weight of", as in "about a tenth of"."""
    if log_ratio > math.log(1000):
        return "over 1,000 times"
    if log_ratio > -0.05:
        return f"about {rounded(math.exp(log_ratio), 2):g} times"
    if log_ratio < math.log(1 / 150):
        return "almost none of"
    nearest = min(_FRACTIONS, key=lambda share: abs(math.log(share) - log_ratio))
    return "about half" if nearest == 0.5 else f"about {_FRACTIONS[nearest]} of"


def _point(bearing: float) -> str:
    return _POINTS[round(bearing / 45) % 8]


def _axis(bearing: float) -> str:
    return f"from {_point(bearing % 180 + 180)} to {_point(bearing % 180)}"


def _columns(text: object) -> str:
    return listing(str(text).replace("`", "").split(" + "), most=3)


def other_links(other: Recipe) -> str:
    """Name the links of a W that is tried as missing links."""
    match other.family.name:
        case "block":
            return f"links within the same {other['group']}"
        case "economic":
            return f"links between regions alike in {_columns(other['variables'])}"
        case "file":
            return f"the links of {other['path']}"
    return f"the links of {other}"


def subject_of(feature: Feature) -> str:
    """Name the column or the other links that a test is along. Empty if it is along none."""
    if feature.fault == "missing_links" and feature.other:
        return other_links(feature.other)
    if feature.fault == "model":
        return _LAGS.get(feature.column, "")
    return _columns(feature.column) if feature.fault == "similarity" else feature.column


def without_size(feature: Feature) -> str:
    """State a fault from its test alone."""
    column = subject_of(feature)
    return {
        "length": "W weighs short and long links wrongly",
        "reach": "W weighs the next ring of neighbours wrongly",
        "axis": "Links along one axis are stronger than W makes them",
        "flow": "Influence comes more from one side than W allows",
        "border": f"W weighs links across {feature.column} borders wrongly",
        "size": f"A neighbour’s {feature.column} matters, in a way that W misses",
        "similarity": f"Likeness in {column} matters, in a way that W misses",
        "missing_links": f"W misjudges {column}",
        "model": "The residuals hold a pattern that the model leaves out",
    }[feature.fault]


def lengths(before: Fit, after: Fit) -> str:
    """Set the typical link of a mended W beside that of the W in use."""
    if not before.weights.space.has_map:
        own, other = (number(reach_of(fit.weights) ** 2) for fit in (before, after))
        return f"It gives a region {other} neighbours in effect, and this W {own}."
    own, other = (number(reach_of(fit.weights)) for fit in (before, after))
    return f"Its typical link is {other} {before.weights.regions.unit} long, and this W's {own}."


def with_size(repair: Repair) -> str:
    """State a fault with the size that its repair estimates. Empty if a W of another reach won."""
    part, feature = repair.part, repair.feature
    if feature.fault == "model":
        return f"The model “{MODELS[repair.fit.model].label}” suits these data better"
    if part is None:
        return ""
    value = {k: float(v) for k, v in part.options.items() if isinstance(v, float)}
    match part.family.name:
        case "barrier":
            share = _multiple(math.log(value["share"] or 1e-9))
            return f"Links across {feature.column} borders carry {share} the weight of the others"
        case "directional" if part["both_ways"]:
            times, axis = _multiple(2 * value["strength"]), _axis(value["bearing"])
            return f"Links that run {axis} carry {times} the weight of those across them"
        case "directional":
            times, bearing = _multiple(2 * value["strength"]), value["bearing"]
            return (
                f"Neighbours to the {_point(bearing)} carry {times} the weight of those to the "
                f"{_point(bearing + 180)}"
            )
        case "gravity" if part["size"] == feature.column:
            times = _multiple(value["power"] * math.log(2))
            return f"A neighbour with twice the {feature.column} carries {times} the weight"
        case "gravity":
            more = f"one standard deviation more {feature.column}"
            return f"A neighbour with {more} carries {_multiple(value['power'])} the weight"
        case "similar":
            gap = f"one standard deviation further apart in {_columns(feature.column)}"
            return f"Regions that are {gap} carry {_multiple(-value['rate'])} the weight"
        case "decay":
            times = _multiple(-value["power"] * math.log(2))
            return f"A link that is twice as long carries {times} the weight"
        case "power":
            return f"The weights fit best when raised to the power {rounded(value['power'], 2):g}"
        case "mix":
            share = f"About {value['eta']:.0%}" if value["eta"] < 0.995 else "Nearly all"
            if feature.fault == "reach":
                return f"{share} of the weight belongs to the wider {part.parts[1]}"
            return f"{share} of the weight belongs to {other_links(part.parts[1])}"
    times = f"about {rounded(value['stretch'], 2):g} times"
    return f"Links reach {times} as far {_axis(value['bearing'])} as across that line"


def looked_for(tests: Sequence[LinkTest]) -> str:
    """Say what the tests were along."""

    def columns(fault: str) -> str:
        found = (t.feature.column for t in tests if t.feature.fault == fault)
        return listing(sorted(found), most=3)

    names = {
        "length": "length",
        "reach": "reach",
        "axis": "axis",
        "flow": "direction",
        "border": f"borders ({columns('border')})",
        "size": f"size ({columns('size')})",
        "similarity": "likeness",
        "missing_links": "missing links",
        "model": "the model",
    }
    faults = {test.feature.fault for test in tests}
    return listing((name for fault, name in names.items() if fault in faults), most=9)


def undetectable(test: LinkTest, has_map: bool = True) -> str:
    """Describe the largest fault of this kind that the test could well have missed."""
    size, column = _SEEN * test.std_error, test.feature.column

    if not np.isfinite(size):
        return ""

    def more(log_ratio: float) -> str:
        if log_ratio > math.log(100):
            return "over 100 times as much"
        return f"{rounded(math.exp(log_ratio), 2):g} times as much"

    match test.feature.fault:
        case "length":
            link = "half as long" if has_map else "twice as strong"
            return (
                f"a link {link} that counts {more(size * math.log(2))}{'' if has_map else ' again'}"
            )
        case "axis" | "flow":
            # A strength κ moves the mean cosine by I₁(κ)/I₀(κ), which is inverted here.
            shift, which = _TWO_PARTS * size / 2, "axis" if test.feature.fault == "axis" else "side"
            if shift > 0.85:
                return f"even influence from one {which} alone"
            strength = shift * (2 - shift**2) / (1 - shift**2)
            return f"one {which} that counts {more(2 * strength)}"
        case "border":
            # What a link across a border loses, the row's other links gain.
            if (loss := size / (1 + _ACROSS * size)) >= 1:
                return f"even closed {column} borders"
            return f"{column} borders that take {loss:.0%} off a link"
        case "similarity":
            return f"a region one standard deviation more alike that counts {more(size)}"
        case "reach" | "missing_links":
            where = "a wider W" if test.feature.fault == "reach" else "other links"
            return f"{min(size, 1):.0%} of the weight on {where}"
    return ""


def could_have_missed(tests: Sequence[LinkTest]) -> str:
    """Say how large a fault the tests could have missed. Empty if W has no effect on the fit."""
    strongest = strongest_by_fault(tests)
    shown = [strongest[fault] for fault in ("border", "flow", "reach") if fault in strongest]
    sizes = list(filter(None, map(undetectable, shown)))
    if not sizes:
        return ""
    *first, last = sizes
    return f"The tests could have missed {', '.join(first)}{', or ' if first else ''}{last}."
