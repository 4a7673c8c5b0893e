"""The data and the Ws that the R scripts of the benchmarks read."""

from pathlib import Path

from panel_support import KNN, cut_to_each_period, frame_with_gaps, instrumented_frame, loaded
from scipy import io, sparse

import whichw as ww


def write_files(folder):
    boston, frame, gaps = ww.example("boston"), instrumented_frame(), frame_with_gaps()
    w = ww.weights(loaded(frame), KNN).sparse
    files = {
        "boston": (boston.frame, ww.weights(boston, "queen").sparse),
        "panel": (frame, sparse.block_diag([w] * frame.time.nunique())),
        "gaps": (gaps, sparse.csr_array(cut_to_each_period(gaps))),
    }
    for name, (table, matrix) in files.items():
        table.drop(columns="geometry").to_csv(Path(folder, f"{name}.csv"), index=False)
        io.mmwrite(Path(folder, f"{name}.mtx"), matrix, symmetry="general")
