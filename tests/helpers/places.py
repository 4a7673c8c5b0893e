"""Tables with no shapes, as offices and textbooks give them, and a panel that has only a W."""

import numpy as np
import pandas as pd

import whichw as ww

TOTALS = {"World": "WLD", "Euro area": "EMU", "South Asia": "SAS", "Low income": "LIC"}
AS_THE_BANK_WRITES = {
    "BHS": "Bahamas, The",
    "CIV": "Cote d'Ivoire",
    "COD": "Congo, Dem. Rep.",
    "COG": "Congo, Rep.",
    "GMB": "Gambia, The",
    "HKG": "Hong Kong SAR, China",
    "KNA": "St. Kitts and Nevis",
    "KOR": "Korea, Rep.",
    "PRK": "Korea, Dem. People's Rep.",
    "PSX": "West Bank and Gaza",
    "STP": "Sao Tome and Principe",
    "TUR": "Turkiye",
    "VCT": "St. Vincent and the Grenadines",
    "VNM": "Viet Nam",
}
GERMAN_STATES = (
    "Baden-Württemberg,Bayern,Berlin,Brandenburg,Bremen,Hamburg,Hessen,Mecklenburg-Vorpommern,"
    "Niedersachsen,Nordrhein-Westfalen,Rheinland-Pfalz,Saarland,Sachsen,Sachsen-Anhalt,"
    "Schleswig-Holstein,Thüringen"
)
BRAZILIAN_STATES = (
    "AC AL AP AM BA CE DF ES GO MA MT MS MG PA PB PR PE PI RJ RN RS RO RR SC SP SE TO"
)


def with_numbers(**columns):
    table = pd.DataFrame(columns)
    x, errors = np.random.default_rng(len(table)).normal(size=(2, len(table))).round(3)
    return table.assign(income=(5 + x + errors).round(3), schooling=x)


def germany():
    return with_numbers(Land=GERMAN_STATES.split(","))


def brazil():
    return with_numbers(UF=BRAZILIAN_STATES.split())


def bank_countries():
    countries = ww.boundaries("countries")
    return countries[countries.world_bank.notna() & (countries.world_bank != "CHI")]


def write_world_bank(path):
    """Write countries by years, under the lines of titles that the World Bank's files have."""
    countries = bank_countries()
    names = [*countries.code.map(AS_THE_BANK_WRITES).fillna(countries["name"]), *TOTALS]
    table = pd.DataFrame({"Country Name": names})
    table["Country Code"] = [*countries.iso3.fillna("XKX"), *TOTALS.values()]
    table["Indicator Name"], table["Indicator Code"] = "Growth (annual %)", "GROWTH.ZG"
    for year in range(2018, 2022):
        table[str(year)] = np.random.default_rng(year).normal(2, 3, len(table)).round(4)
    top = '"Data Source","World Development Indicators",\n\n"Last Updated Date","2025-07-01",\n\n'
    path.write_text(top + table.to_csv(index=False, quoting=1).replace("\n", ",\n"), "utf-8-sig")
    return path


def counties():
    """Each county as the Census Bureau names it, beside its state."""
    frame = ww.boundaries("us_counties")
    kinds = np.select(
        [frame.fips.str[2:] >= "510", frame.state == "Louisiana"], [" city", " Parish"], " County"
    )
    names = (frame["name"] + kinds).replace("Carson City city", "Carson City")
    return with_numbers(county=names, state=frame.state).set_axis(frame.fips)


def trade(n=30, periods=1, seed=0):
    """Give a table of firms, their flows as a matrix, and the flows as a list."""
    rng, ids = np.random.default_rng(seed), [f"firm {number:02}" for number in range(n)]
    turn = np.abs(np.subtract.outer(*2 * [rng.permutation(n)]))
    flows = (1000 * rng.lognormal(0, 0.5, (n, n)) / (1 + np.minimum(turn, n - turn)) ** 3).round(3)
    np.fill_diagonal(flows, 0)
    x, z, errors = rng.normal(size=(3, n, periods))
    w = flows / flows.sum(axis=1)[:, None]
    y = np.linalg.solve(
        np.eye(n) - 0.6 * w, 1 + 2 * x + rng.normal(size=(n, 1)) * (periods > 1) + errors
    )
    table = pd.DataFrame(
        {"firm": np.repeat(ids, periods), "year": np.tile(2000 + np.arange(periods), n)}
    )
    table = table.assign(sales=y.ravel(), staff=x.ravel(), age=z.ravel())
    matrix = pd.DataFrame(flows, ids, ids)
    listed = (
        matrix.rename_axis(index="exporter", columns="importer")
        .stack()
        .rename("tonnes")
        .reset_index()
    )
    return table if periods > 1 else table.drop(columns="year"), matrix, listed


def write_trade(folder, **design):
    table, _, listed = trade(**design)
    table.to_csv(folder / "firms.csv", index=False)
    listed.to_csv(folder / "flows.csv", index=False)
    return folder / "firms.csv", folder / "flows.csv"
