"""R's spdep reads what whichw writes. Needs Rscript and spdep: `python run.py spdep`."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import whichw as ww

DATA = Path(__file__).parents[3] / "tests" / "data"
MAPS = {
    "words and an island": lambda: ww.load(DATA / "islands.geojson"),
    "numbers out of order": lambda: ww.load(DATA / "order.geojson"),
    "leading zeros": lambda: ww.load(DATA / "zeros.geojson"),
}


@pytest.mark.parametrize("ids", MAPS)
@pytest.mark.parametrize("suffix", ["gal", "gwt", "kwt", "mtx", "csv"])
def test_spdep_reads_back_what_we_write(tmp_path, ids, suffix):
    assert shutil.which("Rscript"), "Install R and spdep, on Debian r-cran-spdep, r-cran-matrix."
    other = "queen" if suffix == "gal" else "inverse(cutoff=1.5)"
    w = ww.weights(MAPS[ids](), f"intersection(knn(k=3), {other})", scale="none")
    assert w.summary.mutual_share < 1
    w.save(tmp_path / f"w.{suffix}", "matrix" if suffix == "csv" else None)
    (tmp_path / "ids").write_text("\n".join(w.ids) + "\n")
    line = "Rscript", Path(__file__).with_name("read_back.R"), f"w.{suffix}", "ids"
    ended = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr
    found = np.array(ended.stdout.split(), float)
    np.testing.assert_allclose(found, w.sparse.toarray().ravel(), rtol=1e-15)
