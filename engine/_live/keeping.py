"""What the dashboard needs to save, export and share a user's work."""

from ..fitting.estimation import outcome_marks
from ..limits import Limit
from ..options import checked_options
from ..saving import file_stem, write_whole
from ..study.contents import SUFFIX, ComparisonSpec, FitSpec, compared_options
from ..study.drift import drift_note, has_drifted
from ..study.maps import map_bytes
from ..study.reader import is_study
from ..study.scripts import Call, Code, W, python_script
from ..study.spatialreg import r_files
from ..study.study import named_in
from ..study.tables import TABLE_FORMATS, table_bytes
from ..study.validation import as_kind, kinds_of
from ..study.writer import study_bytes, zipped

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
    "python_script",
    "r_files",
    "study_bytes",
    "table_bytes",
    "write_whole",
    "zipped",
]

KEPT_UPLOADS = Limit("WHICHW_MAX_KEPT_UPLOADS", 50, "uploads")
USERS = Limit("WHICHW_MAX_USERS", 500, "users")
