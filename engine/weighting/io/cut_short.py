"""Noticing that a list of links has lost its end. Unlike GAL, it does not say how long it is."""

import numpy as np

from ...formatting import counted, listing
from ...numerics.arrays import row_of_entries
from .matrix import LabelledMatrix


def signs_of_a_cut(source: LabelledMatrix, name: str, ends_in_a_line_break: bool) -> list[str]:
    reason = "" if source.lists_islands else _reason(source, ends_in_a_line_break)
    return [f"{name} looks cut short: {reason}. If it is, save or copy it again."] * bool(reason)


def _reason(source: LabelledMatrix, ends_in_a_line_break: bool) -> str:
    matrix, ids = source.matrix, np.array(source.ids, object)
    starts, ends = row_of_entries(matrix), matrix.indices
    has_row = np.diff(matrix.indptr) > 0
    if has_row.sum() < 2 or len(ids) < 5:
        return ""
    last = np.flatnonzero(has_row)[-1]  # the labels are in the order in which their rows begin
    is_returned = np.isin(ends * np.int64(len(ids)) + starts, starts * np.int64(len(ids)) + ends)
    among_rows = is_returned[has_row[ends] & (starts != ends)]
    is_two_way = among_rows.size > 0 and among_rows.mean() > 0.5
    if not has_row.all() and (is_two_way or not ends_in_a_line_break):
        count = counted(int((~has_row).sum()), "region")
        return (
            f"it has links to {count} whose own links it never lists, {listing(ids[~has_row], 4)}"
        )
    if has_row.sum() > 4:
        if not is_returned.all() and (ends[~is_returned] == last).all():
            return f"every link is returned, except by its last region, {ids[last]}"
        sums = matrix.sum(axis=1)
        is_island = (sums == 0) & ((np.arange(len(ids)) < last) | ends_in_a_line_break)
        if np.flatnonzero((np.abs(sums - 1) > 1e-5) & ~is_island).tolist() == [last]:
            return f"every row sums to 1, except its last, that of {ids[last]}"
    if len(ids) < (source.claimed or 0) and not ends_in_a_line_break:
        return f"it names {len(ids):,} of the {source.claimed:,} regions that its header counts"
    return ""
