"""The formats in which W can be saved. Imports no numerical library."""

from typing import NamedTuple


class FileFormat(NamedTuple):
    label: str
    suffix: str
    help: str


FILE_FORMATS = {
    "gal": FileFormat("GAL", ".gal", "Neighbours alone, without their weights."),
    "gwt": FileFormat("GWT", ".gwt", "Links with their weights, for GeoDa, libpysal and spdep."),
    "kwt": FileFormat("KWT", ".kwt", "As GWT, with the diagonal."),
    "mtx": FileFormat("Matrix Market", ".mtx", "A sparse matrix, with the ids in comments."),
    "csv": FileFormat("CSV of links", ".csv", "One row for each link."),
    "matrix": FileFormat("CSV matrix", ".csv", "The full matrix, with ids along both sides."),
}
