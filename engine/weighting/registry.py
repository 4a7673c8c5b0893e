"""The families of W. Parsing, controls and help are all built from these entries."""

from dataclasses import dataclass

from ..options import Option


@dataclass(frozen=True, slots=True)
class Family:
    name: str
    label: str
    help: str
    builder: str
    """A function of (space, *parts, **options) that returns `Links`."""
    options: tuple[Option, ...]
    parts: int = 0
    """How many other recipes it combines."""
    is_rule: bool = True
    """Whether it can be built from the map alone, and so be offered in a menu."""
    size: str | None = None
    """A function of (space, **options) that quickly estimates the number of links."""
    decay: str | None = None
    """For a family that goes by distance: a function of (distances, **options) to weights."""


# fmt: off
SCALE = Option(
    name="scale", kind=str, default="row", choices=("row", "spectral", "none"), label="Scaling",
    help="row: each row sums to 1. spectral: the largest eigenvalue is 1. none: raw weights.",
)
ISLANDS = Option(
    name="islands", kind=str, default="keep", choices=("keep", "drop", "link"), label="Islands",
    help="Regions with no neighbours: keep them, drop them, or link each to its nearest region.",
)
_CONTIGUITY = (
    Option(
        name="order", kind=int, default=1, low=1, high=100, slider=(1, 6, 1), label="Order",
        help="Neighbours are at most this many borders away.",
    ),
    Option(
        name="exact", kind=bool, default=False, label="That order alone",
        help="Leave out the neighbours that are fewer borders away.",
    ),
    Option(
        name="snap", kind=float, default=0.0, unit="distance", label="Snap",
        help="Borders this close count as touching, which closes gaps left by digitising.",
    ),
)
_NEIGHBOURS = Option(
    name="k", kind=int, default=6, low=1, defining=True, slider=(1, 40, 1), label="Neighbours k",
    help="How many of its nearest regions each region has as neighbours.",
)
_RADIUS = Option(
    name="d", kind=float, required=True, low_included=False, unit="distance", slider="reach",
    label="Radius d", help="Every region within this distance is a neighbour.",
)
_POWER = Option(
    name="power", kind=float, default=1.0, low_included=False, high=50, defining=True,
    slider=(0.5, 6, 0.1), label="Power", help="Weights fall as distance to this power.",
)
_CUTOFF = Option(
    name="cutoff", kind=float, low_included=False, unit="distance", slider="reach",
    label="Cut-off", help="No links are longer than this.",
)
_BANDWIDTH = Option(
    name="h", kind=float, required=True, low_included=False, unit="distance", slider="bandwidth",
    label="Bandwidth h", help="The distance at which a weight has fallen to 37%.",
)
_SHARPNESS = Option(
    name="k", kind=float, default=2.0, low=0.01, high=100, defining=True, slider=(0.5, 6, 0.1),
    label="Sharpness k", help="1 is exponential decay, 2 is Gaussian, and more is nearer a band.",
)
_TOLERANCE = Option(
    name="tol", kind=float, default=1e-6, high=1, label="Tolerance",
    help="Weights below this share of their row's largest are cut; 0 keeps all.",
)
_ETA = Option(
    name="eta", kind=float, default=0.5, high=1, defining=True, slider=(0, 1, 0.02),
    label="Mix η", help="The share of each row's weight that comes from the second W.",
)
_NAME = Option(name="name", kind=str, required=True, label="Name", help="Its content hash.")

FAMILIES = {family.name: family for family in (
    Family("queen", "Queen contiguity", "Regions that share an edge or a corner.",
           "weighting.families.contiguity:queen", _CONTIGUITY,
           size="weighting.families.contiguity:size"),
    Family("rook", "Rook contiguity", "Regions that share an edge.",
           "weighting.families.contiguity:rook", _CONTIGUITY,
           size="weighting.families.contiguity:size"),
    Family("bishop", "Bishop contiguity", "Regions that share only a corner.",
           "weighting.families.contiguity:bishop", _CONTIGUITY,
           size="weighting.families.contiguity:size"),
    Family("knn", "Nearest neighbours", "The k nearest regions.",
           "weighting.families.nearest:knn", (_NEIGHBOURS,),
           size="weighting.families.nearest:size"),
    Family("band", "Distance band", "Every region within d.",
           "weighting.families.band:band", (_RADIUS,),
           size="weighting.families.band:size", decay="weighting.families.band:decay"),
    Family("inverse", "Inverse distance", "Weights fall as d^−power.",
           "weighting.families.inverse:inverse", (_POWER, _CUTOFF, _TOLERANCE),
           size="weighting.families.inverse:size", decay="weighting.families.inverse:decay"),
    Family("kernel", "Distance kernel", "Weights fall as exp(−(d/h)^k).",
           "weighting.families.kernel:kernel", (_BANDWIDTH, _SHARPNESS, _TOLERANCE),
           size="weighting.families.kernel:size", decay="weighting.families.kernel:decay"),
    Family("mix", "Mix", "(1 − η)·a + η·b, each row-standardised first.",
           "weighting.families.mix:mix", (_ETA,), parts=2),
    Family("stored", "Stored matrix", "A matrix that was passed in, kept with the data.",
           "weighting.families.stored:stored", (_NAME,), is_rule=False),
)}
# fmt: on
