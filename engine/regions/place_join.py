"""Joining a table to a built-in map, with an account of what matched and what nearly did."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..errors import InputError
from ..formatting import choices, counted, listing
from ..numerics.arrays import Ints
from .boundary_files import BOUNDARIES, names_of, title_of
from .ids import ids_of
from .io.context import Offer, ReadContext, SourceTable
from .mainlands import without_remote_parts
from .place_matching import Matching, best_matchings, likely_map
from .place_names import best_of, is_city, plain, spellings_of

_MOST_LISTED = 60  # the World Bank's files have about 50 totals
_MOST_OFFERS = 4


class Joined(NamedTuple):
    main: SourceTable
    """The map, cut to the regions that have a row."""
    rows: pd.DataFrame
    """The table's rows that have a region, indexed by its code."""
    column: str


def confirmed_matches(given: object) -> dict[str, str]:
    """Read the option ``matches``: a mapping, or text such as "Tenessee=Tennessee; Total="."""
    if isinstance(given, Mapping):
        return {str(label): str(region or "") for label, region in given.items()}
    pairs = [each.rpartition("=") for each in str(given or "").split(";") if each.strip()]
    if not all(label.strip() for label, _, _ in pairs):
        raise InputError("Write the option matches as Tenessee=Tennessee, with semicolons between.")
    return {label.strip(): region.strip() for label, _, region in pairs}


def _as_text(matches: Mapping[str, str]) -> str:
    return "; ".join(f"{label}={region}" for label, region in matches.items())


def _confirm(matching: Matching, rows: Ints, matches: Mapping[str, str]) -> None:
    among = matching.among or ()
    for label, region in matches.items():
        if label not in matching.labels:
            raise InputError(
                f"The option matches names {label:.40}, which is not in the column "
                f"{matching.column.name}. {choices(label, matching.labels)}"
            )
        key = plain([region])[0]
        owners = [
            o for way in spellings_of(matching.map) for o in way.rows.get(key, ()) if o[1] in among
        ]
        if len(found := best_of(owners) if region else [-1]) != 1:
            raise InputError(f"The option matches needs the code of one region, not {region:.40}.")
        rows[matching.labels.index(label)] = found[0]


def _with_second_column(first: Matching, second: Matching, rows: Ints) -> list[str]:
    """Fill gaps from another column, such as names beside codes, and label the rows by both."""
    beside = second.codes[np.unique(first.codes, return_index=True)[1]]
    others = second.rows[beside]
    if ((rows >= 0) & (others >= 0) & (rows != others)).mean() > 0.05:  # it names other places
        return first.labels
    is_filled = (rows < 0) & ~np.isin(others, rows)
    rows[is_filled] = others[is_filled]
    pairs = zip(first.labels, (second.labels[place] for place in beside), strict=True)
    return [
        "{} ({})".format(*sorted(pair, key=len, reverse=True)) if all(pair) else "".join(pair)
        for pair in pairs
    ]


def _region_names(map: str) -> list[str]:
    table = names_of(map)
    if map != "us_counties":
        return list(table.name)
    kinds = np.where(
        table.duplicated(["name", "state"], keep=False) & is_city(table.fips), " city", ""
    )
    return list(table.name + kinds + ", " + table.state)


def _offer_near_misses(
    matching: Matching, rows: Ints, matches: dict[str, str], context: ReadContext
) -> None:
    names, codes = _region_names(matching.map), names_of(matching.map)[BOUNDARIES[matching.map].id]
    near = {
        matching.labels[place]: found
        for place, found in matching.near_misses(rows).items()
        if matching.labels[place] not in matches
    }
    if not near:
        return
    pairs = [(label, row) for label, found in near.items() for row in found]
    for label, row in pairs[:_MOST_OFFERS]:
        options = {"matches": _as_text(matches | {label: codes[row]})}
        has_namesakes = len({names[each] for each in near[label]}) < len(near[label])
        code = f" ({codes[row]})" if has_namesakes else ""
        context.offers.append(Offer(f"Match {label} to {names[row]}{code}", options))
    doubts = listing((f"{label} may be {names[row]}" for label, row in pairs), _MOST_LISTED)
    context.notes.append(
        f"{doubts}. To confirm a match, add it to the option matches, as in "
        f"{pairs[0][0]}={codes[pairs[0][1]]}."
    )


def joined_to_places(
    main: SourceTable, table: SourceTable, time: str | None, context: ReadContext
) -> Joined:
    """Match the table's rows to the regions of a built-in map, by their codes or their names."""
    map, notes = main.boundaries, context.notes
    codes = names_of(map)[BOUNDARIES[map].id]
    own = ids_of(main.frame[main.index])
    among = set(np.flatnonzero(codes.isin(own)).tolist())
    chosen = context.given("table_id", table.frame.columns, table.name, "column")
    context.choices["matches"] = []
    if not (found := best_matchings(map, table.frame, chosen, time, among)):
        subject = (
            f"The column {chosen} of {table.name} holds no"
            if chosen
            else f"No column of {table.name} holds the"
        )
        raise InputError(
            f"{subject} names or codes of {main.name}. Check the map, and name the column with "
            "the option table_id."
        )
    first, rows = found[0], found[0].rows.copy()
    labels = _with_second_column(first, found[1], rows) if found[1:] else first.labels
    _confirm(first, rows, matches := confirmed_matches(context.options.get("matches")))
    context.used["table_id"] = first.column.name
    names, is_found = _region_names(map), rows >= 0
    account = pd.DataFrame(
        {"In the table": labels, "On the map": [names[r] if r >= 0 else "" for r in rows]}
    )
    is_alike = np.equal(plain(first.labels), plain(account["On the map"].tolist()))
    context.matches = account.iloc[np.lexsort((is_alike, is_found))]
    _require_distinct(first, rows, names, table, time)

    matched = codes[rows[is_found]]
    if not main.is_in_use:
        main = cut_to(main, own.isin(matched), notes)
    by = listing([first.column.name, *([first.area.name] if first.area else [])])
    count = counted(matched.nunique(), "region")
    notes.append(f"Joined {table.name} to {main.name} by {by}: {count} matched.")
    if confirmed := [
        f"{k} to {names[rows[first.labels.index(k)]]}" for k, v in matches.items() if v
    ]:
        notes.append(f"Matched as confirmed: {listing(confirmed, len(confirmed))}.")
    if left := [label or "a blank" for label, row in zip(labels, rows, strict=True) if row < 0]:
        notes.append(
            f"Left out {counted(len(left), 'name')} of {table.name} that no one region of the map "
            f"has: {listing(left, _MOST_LISTED)}."
        )
    _offer_near_misses(first, rows, matches, context)
    places = rows[first.codes]
    kept = table.frame[places >= 0].set_axis(
        pd.Index(codes.to_numpy()[places[places >= 0]], dtype=object)
    )
    return Joined(main, kept, first.column.name)


def _require_distinct(
    matching: Matching, rows: Ints, names: list[str], table: SourceTable, time: str | None
) -> None:
    """Refuse two names of one region in one period. Over the years, a name may change."""
    pairs = pd.DataFrame({"label": matching.codes, "row": rows[matching.codes]})
    pairs["period"] = ids_of(table.frame[time]) if time in table.frame else ""
    pairs = pairs[pairs.row >= 0].drop_duplicates()
    if len(clashes := pairs[pairs.duplicated(["row", "period"], keep=False)]):
        row = clashes.row.iloc[0]
        labels = [matching.labels[each] for each in clashes.label[clashes.row == row].unique()]
        raise InputError(
            f"In {table.name}, {listing(labels)} both name {names[row]}. Spell them alike, or "
            f"leave one out with the option matches, as in {labels[-1]}=."
        )


def cut_to(main: SourceTable, kept: np.ndarray, notes: list[str]) -> SourceTable:
    """Cut a built-in map to some regions, without the parts that lie far from them all."""
    assert main.shapes is not None
    frame, shapes = (
        main.frame[kept].reset_index(drop=True),
        main.shapes[kept].reset_index(drop=True),
    )
    if len(frame):
        trimmed, changed = without_remote_parts(shapes.to_numpy())
        shapes = shapes.copy()
        shapes[:] = trimmed
        if len(changed):
            owners = frame.get("name", frame[main.index]).iloc[changed]
            notes.append(f"The map leaves off the remote parts of {listing(owners)}.")
    return replace(
        main, name=title_of(main.boundaries, frame[main.index]), frame=frame, shapes=shapes
    )


def other_ways(table: SourceTable, time: str | None) -> str:
    """Say how else a table with no coordinates can be read."""
    text = "With a W of your own it needs no map: set geometry=False."
    if (found := likely_map(table.frame, time)) is None:
        return text
    country = f', country="{found.country}"' if found.country else ""
    return f'Its column {found.column} names regions of boundaries("{found.name}"{country}). {text}'
