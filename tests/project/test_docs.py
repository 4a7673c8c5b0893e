"""The manual's examples run, give the output that it shows, and its links lead somewhere."""

import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import nbclient
import nbformat
import pytest
from support import grid_frame

import whichw as ww
from whichw.dashboard.cli import main
from whichw.dashboard.pages import navigation

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
_BLOCK = re.compile(r"```(\w*)\n(.*?)```\n(?:\n```text\n(.*?)```)?", re.DOTALL)


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def examples_on(page):
    """Each with the output shown after it. New modules are for `test_extending.py`."""
    blocks = _BLOCK.findall(page.read_text(encoding="utf-8"))
    assert all(language for language, _, _ in blocks), f"A block of {page.name} has no language."
    return [
        (language, code, shown)
        for language, code, shown in blocks
        if (language == "python" and not code.startswith(("# engine/", "# dashboard/")))
        or (language == "sh" and re.search("^whichw", code, re.MULTILINE))
    ]


EXAMPLES = {name_of(page): found for page in PAGES if (found := examples_on(page))}


class Online(Exception):
    """The command has got as far as it can without the network."""


@pytest.fixture
def offline(monkeypatch):
    def stop(*_):
        raise Online

    monkeypatch.setattr("whichw.dashboard.server.serve.run_server", stop)
    for module in ("dashboard.server.cluster", "parallel.cluster"):
        monkeypatch.setattr(f"whichw.{module}.connect", stop)


@pytest.fixture
def own_files(tmp_path, monkeypatch):
    """Those that the examples take the reader to have."""
    monkeypatch.chdir(tmp_path)
    frame = grid_frame(6).rename(columns={"id": "code"})
    frame = frame.assign(y=frame.y + frame.x + 10, x1=frame.x, x2=frame.z)
    frame.to_file("map.gpkg")
    Path("parts").mkdir()
    frame[["code", "geometry"]].to_file("parts/map.shp")
    shutil.make_archive("map", "zip", "parts")
    frame.drop(columns="geometry").to_excel("data.xlsx", index=False)
    ww.weights(ww.load(frame, id="code"), "rook").save("w.gal")
    shutil.copytree(ROOT / "assets" / "lessons", "lessons")


def run_commands(code, monkeypatch):
    for name, *arguments in filter(None, (shlex.split(line, True) for line in code.splitlines())):
        if name == "export":
            monkeypatch.setenv(*arguments[0].split("=", 1))
        elif name == "whichw":
            monkeypatch.setattr(sys, "argv", [name, *arguments])
            with pytest.raises((SystemExit, Online)) as ended:
                main()
            assert getattr(ended.value, "code", 0) == 0, arguments


@pytest.mark.parametrize("page", EXAMPLES)
def test_a_pages_examples_run(page, own_files, offline, monkeypatch, capsys):
    monkeypatch.setattr(
        "whichw.dashboard.pages.learn.lessons.lessons", dict
    )  # added ones must not stay
    names = {}
    for language, code, shown in EXAMPLES[page]:
        if language == "python":
            exec(code, names)
        else:
            run_commands(code, monkeypatch)
        output = " ".join(capsys.readouterr().out.split())
        assert all(" ".join(part.split()) in output for part in shown.split("…")), output


def test_the_readmes_example_can_be_redirected_on_windows(tmp_path):
    (code,) = (code for language, code, _ in EXAMPLES["README.md"] if language == "python")
    env = os.environ | {"PYTHONIOENCODING": "cp1252"}
    ended = subprocess.run([sys.executable, "-c", code], capture_output=True, cwd=tmp_path, env=env)
    assert ended.returncode == 0, ended.stderr
    assert b"HOVAL" in ended.stdout


def anchors_of(page):
    headings = re.findall(r"^#+ (.+)$", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links_on(page):
    """The file and the anchor of each link and picture."""
    links = re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text(encoding="utf-8"))
    return [((page.parent / path).resolve() if path else page, anchor) for path, anchor in links]


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_a_pages_links_lead_somewhere(page):
    def is_broken(target, anchor):
        return not target.exists() or (anchor and anchor not in anchors_of(target))

    assert [link for link in links_on(page) if is_broken(*link)] == []


def test_the_readme_leads_to_the_contents_and_those_to_every_page():
    contents = DOCS / "index.md"
    assert (contents, "") in links_on(PAGES[0])
    assert {contents, *dict(links_on(contents))} == {*PAGES[1:], *DOCS.rglob("*.ipynb")}


def test_every_picture_is_shown_and_every_page_of_the_dashboard_has_one():
    pictures = set(DOCS.glob("pictures/*"))
    assert pictures <= {target for page in PAGES for target, _ in links_on(page)}
    assert {picture.stem for picture in pictures} >= set(navigation.PAGES)


def test_the_pages_that_the_source_names_exist():
    folders = "engine", "dashboard", "benchmarks", "tests"
    sources = [path for folder in folders for path in (ROOT / folder).rglob("*.py")]
    text = "".join(path.read_text(encoding="utf-8") for path in [*sources, ROOT / "pyproject.toml"])
    named = set(re.findall(r"\bdocs/[\w/-]+\.md", text))
    assert named and named <= set(map(name_of, PAGES))


def test_the_python_reference_is_that_of_the_docstrings():
    pages = runpy.run_path(str(DOCS / "tools" / "reference.py"))["pages"]()
    for file, text in pages.items():
        committed = (DOCS / "reference" / file).read_text(encoding="utf-8")
        assert committed.splitlines() == text.splitlines(), "Run `python run.py docs`."
    headings = re.findall(r"^## (\w+)$", "".join(pages.values()), re.MULTILINE)
    assert sorted(headings) == sorted(ww.__all__)


def test_the_site_builds_and_loads_nothing_from_another_host(tmp_path):
    command = sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path
    ended = subprocess.run(command, capture_output=True, text=True, cwd=ROOT)
    assert ended.returncode == 0, ended.stderr
    assert all((tmp_path / p.relative_to(DOCS)).with_suffix(".html").exists() for p in PAGES[1:])
    outside = r"""(?:<(?:script|link|img)\b[^>]*(?:src|href)=|url\(|@import )["']?(?:https?:)?//"""
    files = [*tmp_path.rglob("*.html"), *tmp_path.rglob("*.css")]
    assert [file for file in files if re.search(outside, file.read_text(encoding="utf-8"))] == []


def test_the_notebook_runs_and_prints_what_it_shows(tmp_path):
    def printed(notebook):
        outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
        return "".join(output.text for output in outputs if output.get("name") == "stdout")

    notebook = nbformat.read(DOCS / "tutorial" / "mend-a-w.ipynb", as_version=4)
    shown = printed(notebook)
    nbclient.execute(notebook, cwd=tmp_path, timeout=300)
    assert shown and printed(notebook) == shown
    assert "barrier" in (tmp_path / "fits.tex").read_text(encoding="utf-8")


def test_every_limit_is_in_the_manual_with_its_value():
    sources = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("engine/**/*.py"))
    defined = re.findall(r'Limit\("(\w+)", ([\d_]+)', sources)
    page = (DOCS / "reference" / "limits.md").read_text(encoding="utf-8")
    stated = re.findall(r"\| ([\d,]+)( million| MB| GB|) \| `(\w+)` \|", page)
    factors = {"": 1, " million": 10**6, " MB": 10**6, " GB": 10**9}
    assert {name: int(n.replace(",", "")) * factors[unit] for n, unit, name in stated} == {
        name: int(value) for name, value in defined
    }
