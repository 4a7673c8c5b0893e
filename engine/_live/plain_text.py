"""The text of a file that is neither data nor a W, such as a lesson."""

from ..regions.io.context import Reading
from ..regions.io.decoding import decoded


def text_of(content: bytes, name: str) -> str:
    return decoded(content, name, Reading({}))
