"""The built-in maps, and tables that are joined to them by codes and names."""

import subprocess
import sys

import numpy as np
import places
import pytest
import shapely
from numpy.testing import assert_allclose
from places import with_numbers

import whichw as ww
from whichw.regions import backdrop, drawn_scale, names_for_codes, simulated_maps
from whichw.weighting import FileInspector

COUNTRIES, PROVINCES = ww.boundaries("countries"), ww.boundaries("provinces")
GERMAN_CODES = "BW BY BE BB HB HH HE MV NI NW RP SL SN ST SH TH"
FORMULA = "income ~ schooling"


def dropped(*paths, current="columbus", role="", **options):
    regions = ww.example(current) if isinstance(current, str) else current
    return FileInspector(paths).inspect(regions, "", options, role)


def saved(table, folder, name="table.csv", **options):
    table.to_csv(folder / name, index=False, **options)
    return folder / name


def notes(regions):
    return " ".join(regions.notes)


def test_the_maps_are_whole_and_each_call_gives_a_copy():
    assert [len(ww.boundaries(name)) for name in ("countries", "provinces", "us_counties")] == [
        242,
        4589,
        3230,
    ]
    ww.boundaries("countries")["name"] = ""
    assert "Namibia" in set(ww.boundaries("countries")["name"])
    assert [len(ww.boundaries("provinces", country=c)) for c in ("DEU", "de", "Deutschland")] == [
        16
    ] * 3
    assert "Natural Earth" in COUNTRIES.attrs["credit"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["country"], "Did you mean countries"),
        (["provinces", "Germny"], "Germany"),
        (["countries", "DEU"], "Only provinces"),
    ],
)
def test_a_wrong_name_is_refused(arguments, message):
    with pytest.raises(ww.InputError, match=message):
        ww.boundaries(*arguments)


def test_a_map_is_read_only_when_it_is_used():
    code = (
        "import whichw as ww; from whichw.regions.boundary_files import names_of, shapes_of;"
        "ww.fit(ww.example('georgia'), 'PctBach ~ PctFB');"
        "print(names_of.cache_info().currsize + shapes_of.cache_info().currsize)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "0"


@pytest.mark.parametrize("column", [None, "Country Name", "Country Code"])
def test_a_world_bank_file_matches_every_country_and_lists_its_totals(tmp_path, column):
    path = places.write_world_bank(tmp_path / "growth.csv")
    regions = ww.load(COUNTRIES, table=path, table_id=column, time="year")
    assert set(regions.ids) == set(places.bank_countries().code)
    assert regions.periods == ("2018", "2019", "2020", "2021")
    for name, code in places.TOTALS.items():
        assert (code if column == "Country Code" else name) in notes(regions)
    assert "may be" not in notes(regions) and "Natural Earth" in regions.credit
    assert not ww.fit(
        regions, "value ~ 1", regions.recipe, model="panel_lag", effects="pooled"
    ).weights.islands


@pytest.mark.parametrize("column", ["iso2", "iso3", "iso_numeric", "name"])
def test_each_kind_of_key_finds_its_own_country(tmp_path, column):
    known = COUNTRIES[COUNTRIES[column].notna() & ~COUNTRIES.code.isin(["IOA", "ATC"])]
    table = with_numbers(country=known[column].str.lstrip("0").to_numpy())
    regions = ww.load(COUNTRIES, table=saved(table, tmp_path))
    assert regions.frame.income.to_dict() == dict(zip(known.code, table.income, strict=True))


@pytest.mark.parametrize(
    ("table", "title", "key", "code"),
    [
        (places.germany(), "Provinces of Germany", "Brandenburg", "DE-BB"),
        (places.brazil(), "Provinces of Brazil", "PA", "BR-PA"),
        (
            with_numbers(Land=GERMAN_CODES.split()),
            "Provinces of Germany",
            "BE",
            "DE-BE",
        ),
        (
            with_numbers(state=["Georgia", "Texas", "NEW_YORK", "Ohio", "Utah", "Iowa"]),
            "US states",
            "Georgia",
            "US-GA",
        ),
    ],
)
def test_a_lone_table_finds_its_provinces(tmp_path, table, title, key, code):
    found = dropped(saved(table, tmp_path, sep=";", decimal=",", encoding="cp1252"))
    assert (found.role, found.regions.map_name, len(found.regions)) == (
        "boundaries",
        title,
        len(table),
    )
    frame = found.regions.frame.set_index("iso_3166_2")
    assert frame.income[code] == table.set_index(table.columns[0]).income[key]
    assert found.regions.ids == ww.load(PROVINCES, table=table).ids
    assert ww.fit(found.regions, FORMULA, "knn(k=2)").n == len(table)


def test_georgia_is_a_country_among_countries(tmp_path):
    table = with_numbers(place=["Georgia", "Armenia", "Türkei", "Aserbaidschan", "Россия"])
    assert set(dropped(saved(table, tmp_path)).regions.ids) == {"GEO", "ARM", "TUR", "AZE", "RUS"}


@pytest.mark.parametrize("form", ["two columns", "one column", "postal", "fips", "census"])
def test_counties_are_matched_within_their_states(tmp_path, form):
    table = whole = places.counties()
    states = ww.boundaries("provinces", "USA").set_index("name").postal
    if form == "postal":
        table = table.assign(state=table.state.map(states).fillna(table.state))
    elif form != "two columns":
        keys = {
            "one column": table.county + ", " + table.state,
            "fips": table.index.astype(int),
            "census": "0500000US" + table.index,
        }
        table = table.drop(columns=["county", "state"]).assign(GEOID=keys[form])
    regions = dropped(saved(table.sample(frac=1, random_state=0), tmp_path)).regions
    assert regions.frame.income.to_dict() == whole.income.to_dict()


def test_names_that_repeat_go_by_the_state_of_the_rest_or_are_asked_about():
    table, counties = places.counties(), ww.boundaries("us_counties")
    georgia = table[table.state == "Georgia"].drop(columns="state")
    assert ww.load(counties, table=georgia).frame.income.to_dict() == georgia.income.to_dict()
    virginia = with_numbers(county=["Richmond", "Fairfax", "Fairfax city", "Accomack"], state="VA")
    regions = ww.load(counties, table=virginia)
    assert set(regions.ids) == {"51059", "51600", "51001"}
    assert "Richmond, VA may be Richmond city, Virginia" in notes(regions)


def test_a_near_miss_is_offered_and_once_confirmed_is_kept_in_a_study(tmp_path):
    path = saved(places.germany().replace({"Hessen": "Hesen", "Berlin": "Berlin (Ost)"}), tmp_path)
    found = dropped(path)
    assert len(found.regions) == 14
    offers = {offer.label: offer.options for offer in found.context.offers}
    assert set(offers) == {"Match Hesen to Hessen", "Match Berlin (Ost) to Berlin"}
    assert found.context.matches.iloc[:2, 1].tolist() == ["", ""]
    regions = dropped(path, **offers["Match Hesen to Hessen"]).regions
    assert regions.ids == ww.load(PROVINCES, table=path, matches={"Hesen": "Hessen"}).ids
    ww.save_study(tmp_path / "a.whichw", regions, ww.fit(regions, FORMULA, "knn(k=3)"))
    again = ww.open_study(tmp_path / "a.whichw").regions
    assert len(again) == 15 and "Matched as confirmed: Hesen to Hessen" in notes(again)


def test_two_names_for_one_region_are_refused_unless_they_take_turns():
    table = with_numbers(country=["Turkey", "Türkiye", "Greece", "Greece"], year=[1, 2, 1, 2])
    assert ww.load(COUNTRIES, table=table, time="year").frame.income.count() == 4
    with pytest.raises(ww.InputError, match="Turkey and Türkiye both name Turkey"):
        ww.load(COUNTRIES, table=table[:3])
    assert len(ww.load(COUNTRIES, table=table[:3], matches="Türkiye=")) == 2
    for matches in ("Turky=TUR", "Turkey=Atlantis", "Turkey"):
        with pytest.raises(ww.InputError, match="option matches"):
            ww.load(COUNTRIES, table=table[:3], matches=matches)


@pytest.mark.parametrize("ids", [range(1, 48), list("ABCDEFGHJK"), [f"plot {n}" for n in range(9)]])
def test_counters_and_letters_are_taken_for_no_map(tmp_path, ids):
    found = dropped(saved(with_numbers(id=list(ids)), tmp_path), current="stl")
    assert (
        found.error and [offer.label for offer in found.context.offers][-1] == "Use it with no map"
    )


def test_a_table_with_no_shapes_is_told_its_map():
    with pytest.raises(
        ww.InputError, match=r'boundaries\("provinces", country="DEU"\).*geometry=False'
    ):
        ww.load(places.germany())


def test_overseas_parts_pull_no_centroid_into_the_sea(tmp_path):
    regions = ww.load(COUNTRIES, table=with_numbers(code=COUNTRIES.code.to_numpy()))
    ww.save_study(tmp_path / "a.whichw", regions, ww.fit(regions, FORMULA, "knn(k=4)"))
    for space in (regions.space, ww.open_study(tmp_path / "a.whichw").regions.space):
        for code in ("FRA", "NLD", "USA", "RUS", "PRT", "ESP", "ECU"):
            place = space.ids.tolist().index(code)
            assert shapely.intersects_xy(space.shapes[place], *space.lon_lat[place]), code
    assert set(ww.weights(regions, "knn(k=3)").neighbours("NOR")) == {"SWE", "ALD", "FIN"}
    assert "BRA" in ww.weights(regions, "queen").neighbours("FRA")
    assert regions.recipe == "knn(k=5)" and drawn_scale(regions.space) is None


def test_a_part_of_the_world_leaves_off_remote_parts_and_gets_a_backdrop():
    table = with_numbers(geo=["FR", "DE", "ES", "IT", "NL", "BE", "EL", "UK", "EU27_2020"])
    regions = ww.load(COUNTRIES, table=table)
    assert len(regions) == 8 and regions.frame.total_bounds[0] > -20
    assert "remote parts of" in notes(regions) and "EU27_2020" in notes(regions)
    assert drawn_scale(regions.space) == pytest.approx(1, rel=0.02)
    assert np.nanmax(backdrop(regions.space)[:, 0]) > regions.space.drawn_centres()[:, 0].max()


def test_row_order_changes_nothing_and_a_second_table_joins_by_its_own_spellings(tmp_path):
    table = places.germany()
    fits = [ww.fit(ww.load(PROVINCES, table=each), FORMULA) for each in (table, table[::-1])]
    assert_allclose(*(fit.coefficients for fit in fits), rtol=1e-12)
    more = saved(
        with_numbers(state=["Bavaria", "Saxony", "Hesse"]).rename(columns={"income": "rent"}),
        tmp_path,
    )
    found = dropped(more, current=fits[0].weights.regions)
    assert found.role == "join" and found.regions.frame[["income", "rent"]].count().tolist() == [
        16,
        3,
    ]


def test_georgias_codes_get_names_and_its_border_lies_on_the_backdrop():
    space = ww.example("georgia").space
    assert names_for_codes(space)["13121"] == "Fulton"
    corners = backdrop(space)
    lines = [
        shapely.LineString(part[1:])
        for part in np.split(corners, np.flatnonzero(np.isnan(corners[:, 0])))[1:]
        if len(part) > 2
    ]
    outline = shapely.get_coordinates(shapely.union_all(space.shapes).convex_hull)
    assert (
        np.median(shapely.distance(shapely.multilinestrings(lines), shapely.points(outline))) < 4000
    )
    assert not len(backdrop(ww.example("columbus").space))
    elsewhere = ww.example("georgia").frame.set_crs(32633, allow_override=True)
    assert names_for_codes(ww.load(elsewhere, id="AreaKey").space) is None


@pytest.mark.parametrize("name", ["countries", "BRA", "RUS", "NZL", "USA"])
def test_a_simulated_outcome_is_labelled_and_follows_its_stated_w(name):
    regions = ww.example(f"simulated:{name}")
    assert regions.credit.startswith("Simulated, not real") and regions.name in simulated_maps()
    w, frame = ww.weights(regions, regions.frame.true_w.iloc[0]), regions.frame
    errors = frame.y - 0.6 * (w.sparse @ frame.y.to_numpy()) - 1 - 2 * frame.x
    drawn = np.random.RandomState(1970).normal(size=(2, len(regions)))[1]
    assert_allclose(np.sort(errors), np.sort(drawn), atol=1e-3)
