"""Write tests/data/from_r.json. Needs Rscript, spatialreg, plm, sandwich, AER and jsonlite."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[3] / "tests" / "helpers"))
from for_r import write_files

STORED = Path(__file__).parents[3] / "tests" / "data" / "from_r.json"


def main():
    with tempfile.TemporaryDirectory() as folder:
        write_files(folder)
        script = Path(__file__).resolve().with_suffix(".R")
        subprocess.run(["Rscript", script], cwd=folder, check=True)
        found = json.loads(Path(folder, "found.json").read_bytes())
    STORED.write_text(json.dumps(found, indent=1) + "\n")


if __name__ == "__main__":
    main()
