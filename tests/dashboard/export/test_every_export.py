"""What the pages export: each table is its own, and is headed in words."""

import re

import pytest
from page_exports import exports_of

import whichw as ww
from whichw.dashboard.export.files import export_bytes, file_stems, table_formats
from whichw.local import GWR_MAPS

COLUMBUS = ww.example("columbus")


@pytest.fixture(scope="module")
def tables():
    pages = ["explore", "compare", "diagnose", "search", "neighbourhoods", "adjusted", "spillovers"]
    views = [*exports_of("columbus", pages).items()]
    for kind in GWR_MAPS:
        views += exports_of("columbus", ["gwr"], local_maps=kind).items()
    return {
        (page, title): each
        for page, found in views
        for title, each in found.items()
        if table_formats(each)
    }


def test_two_tables_of_a_page_are_never_the_same_file(tables):
    files = {(page, export_bytes(each, "csv", COLUMBUS)) for (page, _), each in tables.items()}
    assert len(files) == len(tables) > 35


def test_no_printed_table_shows_a_name_from_the_code(tables):
    pages = (export_bytes(each, "html", COLUMBUS).decode() for each in tables.values())
    assert {name for page in pages for name in re.findall(r"[a-z]\w*_\w+", page)} == set()


def test_titles_that_would_share_a_file_name_get_their_own():
    assert len(set(file_stems(["a + b", "a − b", "x" * 70 + "1", "x" * 70 + "2"]).values())) == 4
