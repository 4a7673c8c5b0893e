"""Everything that a release offered is still offered. See docs/development/checks.md.

Additions pass. If a test here fails, mend the product: a record is never rewritten.
"""

import json

import pytest

from .record import PARTS
from .shapes import RECORDS, arguments_of, broken

RELEASES = {path.stem: json.loads(path.read_bytes()) for path in RECORDS.glob("[0-9]*.json")}


@pytest.mark.parametrize(
    ("release", "part"), [(name, part) for name in sorted(RELEASES) for part in RELEASES[name]]
)
def test_what_a_release_offered_is_still_offered(release, part, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    promised = RELEASES[release][part]
    lost = list(broken(promised, json.loads(json.dumps(PARTS[part](promised)))))
    assert not lost, "\n".join(lost)


def test_the_first_release_is_on_record():
    assert set(RELEASES["0.1.0"]) == set(PARTS)


@pytest.mark.parametrize(
    ("later", "fault"),
    [
        (lambda a, b=1, d=3, *, c=2, e=4, **more: None, None),
        (lambda a=0, b=1, c=2: None, None),
        (lambda a, b=1: None, "has lost c"),
        (lambda z, b=1, *, c=2: None, "has lost a"),
        (lambda a, d=3, b=1, *, c=2: None, "b was 1, and is 2"),
        (lambda a, *, b=1, c=2: None, "by place has lost b"),
        (lambda a, /, b=1, *, c=2: None, "by name has lost a"),
        (lambda a, b=1, *, c=5: None, "c was '2', and is '5'"),
        (lambda a, b=1, *, c=2, d: None, "now needs d"),
    ],
)
def test_a_new_argument_passes_and_a_broken_call_does_not(later, fault):
    lost = "\n".join(broken(arguments_of(lambda a, b=1, *, c=2: None), arguments_of(later)))
    assert fault in lost if fault else not lost
