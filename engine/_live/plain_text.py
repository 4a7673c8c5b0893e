"""The text of a file that is neither data nor a W, such as a lesson."""

from ..regions.sources.decoding import decoded
from ..regions.sources.reading import Reading


def text_of(content: bytes, name: str) -> str:
    return decoded(content, name, Reading({}))
