"""Every public function and class has a NumPy docstring, with examples that run quickly."""

import doctest
import inspect
import re
import time

import pytest

import whichw as ww

PUBLIC = [name for name in ww.__all__ if name != "dashboard"]
SECONDS = 5


def sections_of(public):
    """The text under each heading of a NumPy docstring. An inherited one does not count."""
    _, *parts = re.split(r"^(\w[\w ]*)\n-{3,}$", inspect.cleandoc(public.__doc__ or ""), flags=re.M)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def run_examples(name):
    """Run those of a function, or of a class and its methods. Return the processor's seconds."""
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    start, failures = time.process_time(), []
    for test in doctest.DocTestFinder().find(getattr(ww, name), name, globs={"ww": ww}):
        runner.run(test, out=failures.append)
    assert not failures, "".join(failures)
    return time.process_time() - start


@pytest.mark.parametrize("name", PUBLIC)
def test_it_has_a_summary_and_examples(name):
    public = getattr(ww, name)
    assert inspect.cleandoc(public.__doc__ or "").partition("\n\n")[0].endswith((".", "?"))
    assert ">>> " in sections_of(public).get("Examples", "")


@pytest.mark.parametrize("name", [name for name in PUBLIC if name.islower()])
def test_a_function_describes_its_parameters_and_result(name):
    function = getattr(ww, name)
    sections, signature = sections_of(function), inspect.signature(function)
    entries = re.findall(r"^(\S.*?)(?: :.*)?$", sections.get("Parameters", ""), flags=re.M)
    assert set(re.findall(r"\w+", " ".join(entries))) >= set(signature.parameters)
    assert "Returns" in sections or signature.return_annotation in (None, "None")


@pytest.mark.parametrize("name", PUBLIC)
def test_its_examples_run_quickly(name, tmp_path_factory, monkeypatch):
    for _ in range(2):  # the first run may also import and compile
        monkeypatch.chdir(tmp_path_factory.mktemp("examples"))
        if (seconds := run_examples(name)) < SECONDS:
            break
    assert seconds < SECONDS
