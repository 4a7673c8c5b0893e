"""Set whichw up in ./.venv and run it. Needs only Python 3.11 or later.

python run.py [ARGUMENTS]        open the dashboard; arguments go to `whichw`
python run.py test [ARGUMENTS]   run all tests, those in a browser too; arguments go to pytest
python run.py install            set up all that the tests need, and run nothing
python run.py lint               ruff, mypy and the import-layer check
python run.py benchmark [NAME]   time whichw beside its peers; NAME is in benchmarks/performance
python run.py experiments [NAME] run the simulations in full
python run.py walk [STEPS SEED]  use the dashboard at random, and check every step
python run.py docs               write the Python reference, and build the manual in ./site
python run.py pictures [NAME]    retake the manual's pictures, and the README's animation
python run.py publish [FOLDER]   compile every table, report and figure; needs LaTeX and LibreOffice
python run.py firefox            go through the main path in Firefox; needs it, and geckodriver
python run.py spdep              check that R reads our files of weights, and runs our snippet
python run.py references         work out again the results of spreg and R that the tests keep
python run.py replication FOLDER repeat well-known analyses, on data that may not be shipped

WHICHW_VENV names another folder for the environment.
"""

import hashlib
import os
import shutil
import subprocess
import sys
import venv
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent
HOME = Path(os.environ.get("WHICHW_VENV") or ROOT / ".venv").resolve()
TOOLS = HOME / ("Scripts" if os.name == "nt" else "bin")
FOR_DEVELOPERS = (
    "install",
    "test",
    "lint",
    "benchmark",
    "experiments",
    "spdep",
    "references",
    "replication",
    "walk",
    "firefox",
    "docs",
    "pictures",
    "publish",
)


def call(tool: str, *arguments: str, cwd: Path | None = ROOT) -> None:
    """Run a program, from the environment if it has it, and stop if that fails."""
    program = shutil.which(tool, path=TOOLS) or tool
    if status := subprocess.call([program, *arguments], cwd=cwd):
        sys.exit(status)


def install(for_developers: bool, with_browser: bool) -> None:
    """Install once, and again whenever the project's requirements change."""
    state = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    stamps = [HOME / f"installed-dev-{state}", HOME / f"installed-{state}"]
    wanted = stamps[:1] if for_developers else stamps
    if any(stamp.exists() for stamp in wanted):
        return
    print(f"Setting up in {HOME}. The first time, this takes a minute or two.", flush=True)
    is_missing = not (os.environ.get("WHICHW_CHROMIUM") or shutil.which("chromium"))
    with ThreadPoolExecutor(1) as beside:
        if with_browser and is_missing and has_apt():
            beside.submit(install_from_debian)  # if this fails, install_chromium tries again
        if not shutil.which("pip", path=TOOLS):
            # Linked, as by `python -m venv`: a copied interpreter can lose its shared library.
            venv.create(HOME, with_pip=True, symlinks=os.name != "nt")
        target = ".[dev]" if for_developers else "."
        # The newest Numba has no wheel for some machines, such as Intel Macs, and is hard to build.
        flags = "--quiet", "--no-compile", "--prefer-binary"
        call("python", "-m", "pip", "install", *flags, "--editable", target)
    wanted[-1].touch()


def has_apt() -> bool:
    """Whether Debian's packages can be installed here."""
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    release = Path("/etc/os-release")
    return is_root and bool(shutil.which("apt-get")) and "ID=debian" in release.read_text()


def install_from_debian() -> None:
    call("apt-get", "update", "-qq")
    call("apt-get", "install", "-y", "-qq", "chromium")


def install_chromium() -> None:
    finder = [str(TOOLS / "python"), str(ROOT / "tests" / "helpers" / "chromium.py")]
    if subprocess.call(finder) == 0:
        return
    print("Installing Chromium for the browser tests.", flush=True)
    if has_apt():
        install_from_debian()
    else:
        call("playwright", "install", "chromium")


def hold_blas_to_one_thread() -> None:
    """OpenBLAS and MKL heed the first variable, and Apple's Accelerate the second."""
    for name in ("OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(name, "1")


def benchmark(name: str = "peers", *arguments: str) -> None:
    names = sorted(path.stem for path in (ROOT / "benchmarks" / "performance").glob("*.py"))
    if name not in names:
        sys.exit(f"There is no benchmark {name}. The choices are {', '.join(names)}.")
    if name in ("counties", "maps", "classroom", "memory", "release", "waits"):
        install_chromium()
    call("python", f"benchmarks/performance/{name}.py", *arguments)


def main() -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("whichw needs Python 3.11 or later.")
    command, *arguments = sys.argv[1:] or [""]
    # pip compiles nothing, as most modules are never imported. Python keeps those that it compiles.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    install(command in FOR_DEVELOPERS, with_browser=command in ("install", "test"))
    if command == "install":
        install_chromium()
    elif command == "test":
        install_chromium()
        # The browser tests mostly wait, so the others run beside them, on a core of their own.
        hold_blas_to_one_thread()
        call("pytest", *(arguments or ["--numprocesses=2", "--dist=loadgroup"]))
    elif command == "benchmark":
        benchmark(*arguments)
    elif command == "experiments":
        hold_blas_to_one_thread()  # it runs a process on each core
        call("python", "benchmarks/validation/experiments.py", *arguments)
    elif command == "walk":
        install_chromium()
        call("python", "tests/helpers/random_walk.py", *arguments)
    elif command == "docs":
        call("python", "docs/tools/reference.py")
        call("python", "-m", "mkdocs", "build")
    elif command == "pictures":
        install_chromium()
        call("python", "docs/tools/pictures.py", *arguments)
    elif command == "publish":
        call("python", str(ROOT / "benchmarks/validation/publishing.py"), *arguments, cwd=None)
    elif command == "firefox":
        call("python", "-m", "pip", "install", "--quiet", "selenium")
        call("python", "benchmarks/validation/firefox.py")
    elif command == "spdep":
        call("pytest", "benchmarks/validation/r/spdep.py", "benchmarks/validation/r/spatialreg.py")
    elif command == "replication":
        call("python", "benchmarks/validation/replication.py", *arguments)
    elif command == "references":
        call("python", "tests/helpers/spreg_fits.py")
        call("python", "benchmarks/validation/r/references.py")
    elif command == "lint":
        call("ruff", "check", ".")
        call("ruff", "format", "--check", ".")
        call("mypy")
        call("lint-imports")
    else:
        call("whichw", *sys.argv[1:], cwd=None)


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(130)
