"""What the dashboard needs to save, export and share a user's work."""

from copy import copy

from ..fitting.fitting import outcome_marks
from ..limits import Limit
from ..options import checked_options
from ..regions.regions import Regions
from ..saving import file_stem, write_whole
from ..study.checking import as_kind, kinds_of
from ..study.contents import SUFFIX, ComparisonSpec, FitSpec, compared_options
from ..study.drift import drift_note, has_drifted
from ..study.maps import map_bytes
from ..study.reading import is_study
from ..study.scripts import Call, Code, W, python_script
from ..study.spatialreg import r_files
from ..study.study import named_in
from ..study.tables import TABLE_FORMATS, table_bytes
from ..study.writing import study_bytes, zipped
from .dataset import Dataset

__all__ = [
    "KEPT_UPLOADS",
    "SUFFIX",
    "TABLE_FORMATS",
    "USERS",
    "Call",
    "Code",
    "ComparisonSpec",
    "FitSpec",
    "W",
    "as_kind",
    "checked_options",
    "compared_options",
    "drift_note",
    "file_stem",
    "has_drifted",
    "is_study",
    "kinds_of",
    "map_bytes",
    "named_in",
    "outcome_marks",
    "own_copy",
    "python_script",
    "r_files",
    "study_bytes",
    "table_bytes",
    "write_whole",
    "zipped",
]

KEPT_UPLOADS = Limit("WHICHW_MAX_KEPT_UPLOADS", 50, "uploads")
USERS = Limit("WHICHW_MAX_USERS", 500, "users")


def own_copy(shared: Dataset) -> Dataset:
    """The same data, shapes and caches. What one user stores beside them stays with that user."""
    dataset, space = copy(shared), copy(shared.space)
    space.stored, space.tunings = dict(space.stored), dict(space.tunings)

    def moved(regions: Regions) -> Regions:
        regions = copy(regions)
        regions._space = space
        return regions

    dataset.space, dataset.whole = space, moved(shared.whole)
    dataset.regions = moved(shared.regions) if shared.periods else dataset.whole
    dataset._periods = dict.fromkeys(shared.periods[-1:], dataset)
    return dataset
