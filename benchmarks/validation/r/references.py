"""Write tests/data/from_r.json. Needs Rscript, spatialreg, plm, sandwich, AER and jsonlite."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from scipy import io, sparse

TESTS = Path(__file__).parents[3] / "tests"
sys.path.insert(0, str(TESTS / "helpers"))
from panel_support import (  # noqa: E402
    KNN,
    cut_to_each_period,
    frame_with_gaps,
    instrumented_frame,
    loaded,
)

import whichw as ww  # noqa: E402


def main():
    boston, frame, gaps = ww.example("boston"), instrumented_frame(), frame_with_gaps()
    w = ww.weights(loaded(frame), KNN).sparse
    tables = {"boston": boston.frame, "panel": frame, "gaps": gaps}
    matrices = {
        "boston": ww.weights(boston, "queen").sparse,
        "panel": sparse.block_diag([w] * frame.time.nunique()),
        "gaps": sparse.csr_array(cut_to_each_period(gaps)),
    }
    with tempfile.TemporaryDirectory() as folder:
        for name, table in tables.items():
            table.drop(columns="geometry").to_csv(Path(folder, f"{name}.csv"), index=False)
            io.mmwrite(Path(folder, f"{name}.mtx"), matrices[name], symmetry="general")
        subprocess.run(
            ["Rscript", Path(__file__).with_suffix(".R").resolve()], cwd=folder, check=True
        )
        found = json.loads(Path(folder, "found.json").read_bytes())
    (TESTS / "data" / "from_r.json").write_text(json.dumps(found, indent=1) + "\n")


if __name__ == "__main__":
    main()
