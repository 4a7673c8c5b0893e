"""Labels that stand for the names of variables, in tables, figures and sentences."""

import re
from collections.abc import Mapping

from .errors import InputError

_LONGEST = 200


class Labels(dict[str, str]):
    """The label of each variable that has one. Call it with a term to have that labelled."""

    def __call__(self, term: object) -> str:
        """Label the variables inside a term, such as ``log(x)``, ``W_x`` or ``x:z[west]``."""
        text = str(term)
        if text in self or not self:
            return self.get(text, text)
        names = "|".join(map(re.escape, sorted(self, key=len, reverse=True)))
        # Square brackets hold a level or a regime, which may be spelled as a variable is.
        pattern = rf"(?<![\w.])(W_)?({names})(?![\w(]|\.\w)|\[[^\]]*\]"
        return re.sub(pattern, self._replacement, text)

    def _replacement(self, match: re.Match[str]) -> str:
        if match[2] is None:
            return match[0]
        return f"W × {self[match[2]]}" if match[1] else self[match[2]]


NO_LABELS = Labels()


def checked_labels(given: object, known: Mapping[str, str] = NO_LABELS) -> Labels:
    """Add a user's labels, if there are any, to those that are known. An empty one removes."""
    given = {} if given is None else given
    if not isinstance(given, Mapping) or not all(
        isinstance(text, str) for pair in given.items() for text in pair
    ):
        raise InputError('Give labels as text by variable, as in {"INC": "Income, $1,000"}.')
    labels = {name: " ".join(label.split()) for name, label in {**known, **given}.items()}
    if too_long := [name for name, label in labels.items() if len(label) > _LONGEST]:
        raise InputError(f"The label of {too_long[0]:.40} is over {_LONGEST} characters long.")
    return Labels({name: label for name, label in labels.items() if name and label})
