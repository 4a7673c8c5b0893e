"""The limit on tests that refit a model many times, which on a large map would take hours."""

from ..limits import Limit

REFITTED = Limit("WHICHW_MAX_REFITTED_ROWS", 20_000_000, "rows in all")
