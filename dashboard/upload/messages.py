"""Loading's messages name Python's options. In the preview they name its menus instead."""

import re

from whichw.regions.load_options import LOAD_OPTIONS
from whichw.weighting.registry import FAMILIES

_LABELS = {option.name: f"“{option.label}”" for option in LOAD_OPTIONS}
_W_LABELS = {option.name: f"“{option.label}”" for option in FAMILIES["file"].options}
_NAME = "|".join(_LABELS)
_KEY = r'key="((?:[^"\\]|\\.)*)"'
_PHRASES = {
    rf"add {_KEY}, by_row=True to the recipe": (
        rf"choose \1 under {_W_LABELS['key']} and tick {_W_LABELS['by_row']}"
    ),
    rf"add {_KEY} to the recipe": rf"choose \1 under {_W_LABELS['key']}",
    "add by_row=True to the recipe": f"tick {_W_LABELS['by_row']}",
    "add binary=True to the recipe": f"tick {_W_LABELS['binary']}",
    "as the key": f"under {_W_LABELS['key']}",
    "^by_row needs": f"{_W_LABELS['by_row']} needs",
    ' For the weights as given, use scale="none".': "",
    r' Set islands to "drop" or "link" to change that\.': "",
    ' to "(missing|dmy|[.])" or "(number|mdy|,)"': "",
}


def in_menu_words(message: str) -> str:
    for pattern, words in _PHRASES.items():
        message = re.sub(pattern, words, message)

    def menus(match: re.Match[str]) -> str:
        return " and ".join(_LABELS[name] for name in match.groups() if name)

    return re.sub(rf"\b[Tt]he options? ({_NAME})\b(?: and ({_NAME})\b)?", menus, message)
