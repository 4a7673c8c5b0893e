"""The families of W. Parsing, controls and help are all built from these entries."""

from dataclasses import dataclass, replace
from typing import Literal

from ..options import Option


@dataclass(frozen=True, slots=True)
class Family:
    """An entry of `FAMILIES`. It names its functions as "module:function", to load lazily."""

    name: str
    label: str
    help: str
    builder: str
    """A function of (space, *parts, **options) that returns `Links`."""
    options: tuple[Option, ...]
    parts: int = 0
    """How many other recipes it combines."""
    needs: Literal["map", "polygons", "regions", "files", "matrix"] = "map"
    """What it is built from. The builder is passed ``regions``, and ``files`` too, by name."""
    size: str | None = None
    """A function of (space, **options) that quickly estimates the number of links."""
    decay: str | None = None
    """For a family that goes by distance: a function of (distances, **options) to weights."""

    @property
    def needs_map(self) -> bool:
        """Whether it is built from where the regions lie."""
        is_on_map = self.needs in ("map", "polygons") and not self.parts
        return is_on_map or self.name in ("directional", "decay")


# fmt: off
SCALE = Option(
    name="scale", kind=str, default="row", choices=("row", "spectral", "none"), label="Scaling",
    help="row: each row sums to 1. spectral: the largest eigenvalue is 1. none: raw weights.",
)
ISLANDS = Option(
    name="islands", kind=str, default="keep", choices=("keep", "drop", "link"), label="Islands",
    help="Regions with no neighbours: keep them, drop them, or link each to its nearest region.",
)
_SNAP = Option(
    name="snap", kind=float, default=0.0, high=1e9, unit="distance", label="Snap",
    help="Borders this close count as touching, which closes gaps left by digitising.",
)
_METRIC = Option(
    name="metric", kind=str, default="straight", choices=("straight", "manhattan"),
    label="Distance", help="straight: as the crow flies. manhattan: east-west plus north-south.",
)
_BEARING = Option(
    name="bearing", kind=float, default=0.0, low=-720, high=720, unit="°", period=180,
    slider=(0, 180, 5), label="Axis",
    help="The axis of the stretch, in degrees clockwise from north: 90 is east to west.",
)
_DISTANCE = (
    _METRIC,
    Option(
        name="stretch", kind=float, low=1, high=100, slider=(1, 8, 0.1), label="Stretch",
        help="Links along the axis reach this many times as far as those across it.",
    ),
    _BEARING,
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
    _SNAP,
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
_NAME = Option(name="name", kind=str, required=True, label="Name", help="What it is, and a hash.")
_WINDOW = replace(_BANDWIDTH, slider="reach", help="The distance at which a weight reaches 0.")
_DEVIATION = replace(_BANDWIDTH, help="The distance at which a weight has fallen to 61%.")
_ADAPTIVE = (
    replace(_NEIGHBOURS, default=10, help="The bandwidth is the distance to the k-th nearest."),
    Option(
        name="shape", kind=str, default="bisquare", choices=("bisquare", "triangular", "gaussian"),
        defining=True, label="Shape", help="How the weights fall within the bandwidth.",
    ),
)
_LOGISTIC = (
    replace(_BANDWIDTH, help="Far away, a weight falls to 37% over each such distance."),
    Option(
        name="b", kind=float, default=0.1, low_included=False, high=1e9, defining=True,
        slider=(0.01, 1, 0.01), label="Shoulder b", help="The smaller, the later weights fall.",
    ),
    Option(
        name="a", kind=float, default=1.0, low_included=False, label="Height a",
        help="Multiplies every weight, so it matters only without scaling.",
    ),
)
_CLIFF_ORD = (
    replace(_POWER, name="a", low_included=True, slider=(0, 4, 0.1), label="Distance power a"),
    replace(_POWER, name="b", low_included=True, slider=(0, 4, 0.1), label="Border power b",
            help="Weights rise as the share of the border to this power."),
)
_GROUP = Option(
    name="group", kind=str, required=True, column=True, label="Group",
    help="The column whose value the regions of a group share.",
)
_ECONOMIC = (
    replace(_GROUP, name="variables", label="Alike in",
            help='A column, or several terms as in "log(income) + age". Each is standardised.'),
    _NEIGHBOURS,
    replace(_POWER, default=0.0, low_included=True, defining=False, slider=(0, 4, 0.1),
            help="Weights fall as the difference to this power; 0 keeps them equal."),
)
_BARRIER = (
    replace(_GROUP, label="Borders of"),
    Option(
        name="share", kind=float, default=0.2, high=1, defining=True, slider=(0, 1, 0.02),
        label="Share kept", help="The share of its weight that a link keeps across a border.",
    ),
)
_DIRECTIONAL = (
    replace(_BEARING, period=360, slider=(0, 360, 5), defining=True, label="Bearing",
            help="The side that is favoured, in degrees clockwise from north: 270 is the west."),
    Option(
        name="strength", kind=float, default=1.0, high=50, defining=True, slider=(0, 4, 0.1),
        label="Strength", help="At 1, the favoured side counts 7.4 times as much as the other.",
    ),
    Option(
        name="both_ways", kind=bool, default=False, label="The opposite side too",
        help="Favour the whole axis of the bearing, over the links that cross it.",
    ),
)
_SIGNED = replace(_POWER, low=-50, low_included=True)
_GRAVITY = (
    replace(_GROUP, name="size", label="Size", help="A column or a term, above 0 everywhere."),
    replace(_SIGNED, slider=(-2, 3, 0.1), help="Weights rise as the sender's size to this power."),
)
_SIMILAR = (
    _ECONOMIC[0],
    replace(_SIGNED, name="rate", slider=(-2, 4, 0.1), label="Rate",
            help="At 1, a difference of one standard deviation leaves a link 37% of its weight."),
)
_STEPS = (
    replace(_CONTIGUITY[0], default=2, defining=True,
            help="Neighbours are at most this many links away. At 1, W stays as it is."),
    replace(_CONTIGUITY[1], help="Leave out the neighbours that are fewer links away."),
)
_STRONGEST = replace(_NEIGHBOURS, default=4, label="Links k", help="How many each region keeps.")
_PERCENTILE = Option(
    name="percentile", kind=int, default=50, high=99, defining=True, slider=(0, 98, 2),
    label="Percentile", help="The share of all links that is cut, from the weakest up.",
)
_EXPONENT = replace(_POWER, default=0.5, low_included=True, slider=(0, 4, 0.1),
                    help="0 makes all links alike. Above 1, the strong ones count for more.")
_RULE = Option(
    name="rule", kind=str, default="either", choices=("either", "both", "mean"), label="Symmetry",
    help="either: the larger of a pair's two weights. both: the smaller. mean: their mean.",
)
_EDITS = (
    Option(name="add", kind=tuple, default=(), label="Added", help="Pairs to link both ways."),
    Option(name="remove", kind=tuple, default=(), label="Removed", help="Pairs to part."),
)
_FILE = (
    Option(name="path", kind=str, required=True, label="File", help="The file that holds W."),
    Option(
        name="binary", kind=bool, default=False, label="Links alone",
        help="Give every link a weight of 1, as when the file holds distances.",
    ),
    Option(
        name="by_row", kind=bool, default=False, label="Ids are row numbers",
        help="Take the file's ids to count the map's rows, from 0 or 1.",
    ),
    Option(
        name="key", kind=str, label="Key column", blank="as the file says",
        help="The column that holds the file's ids; for row numbers, the one to sort the rows by.",
    ),
    Option(
        name="sheet", kind=str, label="Sheet", blank="the only one",
        help="The sheet of a workbook, or the variable of a MATLAB file, that holds W.",
    ),
)

_IN = "weighting.families."

FAMILIES = {family.name: family for family in (
    Family("queen", "Queen contiguity", "Regions that share an edge or a corner.",
           _IN + "contiguity:queen", _CONTIGUITY, size=_IN + "contiguity:size"),
    Family("rook", "Rook contiguity", "Regions that share an edge.",
           _IN + "contiguity:rook", _CONTIGUITY, size=_IN + "contiguity:size"),
    Family("bishop", "Bishop contiguity", "Regions that share only a corner.",
           _IN + "contiguity:bishop", _CONTIGUITY, size=_IN + "contiguity:size"),
    Family("knn", "Nearest neighbours", "The k nearest regions.",
           _IN + "nearest:knn", (_NEIGHBOURS, *_DISTANCE), size=_IN + "nearest:size"),
    Family("band", "Distance band", "Every region within d.",
           _IN + "band:band", (_RADIUS, *_DISTANCE),
           size=_IN + "band:size", decay=_IN + "band:decay"),
    Family("inverse", "Inverse distance", "Weights fall as d^−power.",
           _IN + "inverse:inverse", (_POWER, _CUTOFF, _TOLERANCE, *_DISTANCE),
           size=_IN + "inverse:size", decay=_IN + "inverse:decay"),
    Family("kernel", "Distance kernel", "Weights fall as exp(−(d/h)^k).",
           _IN + "kernel:kernel", (_BANDWIDTH, _SHARPNESS, _TOLERANCE, *_DISTANCE),
           size=_IN + "kernel:size", decay=_IN + "kernel:decay"),
    Family("bisquare", "Bisquare kernel", "Weights fall as (1 − (d/h)²)², to 0 at h.",
           _IN + "windows:bisquare", (_WINDOW, *_DISTANCE),
           size=_IN + "windows:size", decay=_IN + "windows:bisquare_decay"),
    Family("triangular", "Triangular kernel", "Weights fall as 1 − d/h, to 0 at h.",
           _IN + "windows:triangular", (_WINDOW, *_DISTANCE),
           size=_IN + "windows:size", decay=_IN + "windows:triangular_decay"),
    Family("gaussian", "Gaussian kernel", "Weights fall as exp(−½(d/h)²).",
           _IN + "windows:gaussian", (_DEVIATION, _TOLERANCE, *_DISTANCE),
           size=_IN + "windows:gaussian_size", decay=_IN + "windows:gaussian_decay"),
    Family("adaptive", "Adaptive kernel", "A kernel that is wider where regions are far apart.",
           _IN + "windows:adaptive", (*_ADAPTIVE, *_DISTANCE),
           size=_IN + "windows:adaptive_size"),
    Family("bodson_peeters", "Bodson-Peeters", "Weights fall as a/(1 + b·exp(d/h)).",
           _IN + "logistic:bodson_peeters", (*_LOGISTIC, _TOLERANCE, *_DISTANCE),
           size=_IN + "logistic:size", decay=_IN + "logistic:decay"),
    Family("delaunay", "Delaunay triangles", "Centroids that are corners of one triangle.",
           _IN + "triangles:delaunay", ()),
    Family("gabriel", "Gabriel graph", "Pairs with no third centroid in the circle between them.",
           _IN + "triangles:gabriel", ()),
    Family("border", "Border length", "Weights are the lengths of shared borders.",
           _IN + "shared_borders:border", (_SNAP,), needs="polygons"),
    Family("cliff_ord", "Cliff-Ord", "Weights are d^−a times the share of the border to the b.",
           _IN + "shared_borders:cliff_ord", (*_CLIFF_ORD, _SNAP), needs="polygons"),
    Family("dacey", "Dacey", "Weights are the share of the area times that of the border.",
           _IN + "shared_borders:dacey", (_SNAP,), needs="polygons"),
    Family("block", "Same group", "Regions with the same value in a column.",
           _IN + "attributes:block", (_GROUP,), needs="regions"),
    Family("economic", "Economic distance", "The k regions whose values are most alike.",
           _IN + "attributes:economic", (*_ECONOMIC, _METRIC), needs="regions",
           size=_IN + "nearest:size"),
    Family("mix", "Mix", "(1 − η)·a + η·b, each row-standardised first.",
           _IN + "combinations:mix", (_ETA,), parts=2),
    Family("union", "Union", "The links of either, with the larger weight.",
           _IN + "combinations:union", (), parts=2),
    Family("intersection", "Intersection", "The links of both, with the product of their weights.",
           _IN + "combinations:intersection", (), parts=2),
    Family("symmetric", "Symmetrised", "Each pair has one weight, in both directions.",
           _IN + "combinations:symmetric", (_RULE,), parts=1),
    Family("barrier", "Barrier", "A link that crosses a border keeps a share of its weight.",
           _IN + "terms:barrier", _BARRIER, parts=1, needs="regions"),
    Family("directional", "Direction", "Weights times exp(strength·cos(θ − bearing)).",
           _IN + "terms:directional", _DIRECTIONAL, parts=1),
    Family("gravity", "Gravity", "Weights times the sender's size to a power.",
           _IN + "terms:gravity", _GRAVITY, parts=1, needs="regions"),
    Family("similar", "Likeness", "Weights times exp(−rate·difference), in standard deviations.",
           _IN + "terms:similar", _SIMILAR, parts=1, needs="regions"),
    Family("decay", "Distance decay", "Weights times d^−power.",
           _IN + "terms:decay", (replace(_SIGNED, slider=(-2, 6, 0.1)),), parts=1),
    Family("higher_order", "Higher order", "Regions that a few links lead to, weighed alike.",
           _IN + "forms:higher_order", _STEPS, parts=1),
    Family("strongest", "Strongest links", "Each region's k strongest links.",
           _IN + "forms:strongest", (_STRONGEST,), parts=1),
    Family("threshold", "Threshold", "The links above a percentile, and each region's strongest.",
           _IN + "forms:threshold", (_PERCENTILE,), parts=1),
    Family("power", "Power", "Each weight to a power.",
           _IN + "forms:power", (_EXPONENT,), parts=1),
    Family("edit", "Edited", "With links added or removed by hand.",
           _IN + "combinations:edit", _EDITS, parts=1),
    Family("file", "Your file", "A W of your own.",
           _IN + "user_supplied:file", _FILE, needs="files"),
    Family("stored", "Stored matrix", "A matrix that was passed in, kept with the data.",
           _IN + "user_supplied:stored", (_NAME,), needs="matrix"),
)}
# fmt: on

TERMS = ("barrier", "directional", "gravity", "similar", "decay")
"""The families that weigh the links of another W anew."""
FORMS = ("higher_order", "strongest", "threshold", "power")
"""The families that make another form of a W from its own links and values."""


def mix_of(count: int) -> Family:
    """Make the entry for a mix of three or more parts. The first takes what the others leave."""
    shares = tuple(
        replace(
            _ETA,
            name=f"share{place}",
            default=1 / count,
            label=f"Share of W {place}",
            help="The share of each row's weight that comes from this part of the mix.",
        )
        for place in range(2, count + 1)
    )
    help = "The sum of several Ws, each row-standardised and then taken at its share."
    return replace(FAMILIES["mix"], help=help, options=shares, parts=count)
