"""Writing symbols to a stream whose encoding lacks them, as a pipe's does on Windows."""

import codecs
import io
import sys
import unicodedata

_SPELLINGS = str.maketrans(
    {
        **{"α": "alpha", "β": "beta", "ε": "epsilon", "η": "eta", "θ": "theta", "λ": "lambda"},
        **{"μ": "mu", "ρ": "rho", "σ": "sigma", "τ": "tau", "χ": "chi", "Δ": "Delta", "Σ": "Sigma"},
        **{"−": "-", "–": "-", "×": "x", "±": "+/-", "≤": "<=", "≥": ">=", "→": "->", "∞": "inf"},
        **{"·": "*", "“": '"', "”": '"', "’": "'"},
    }
)


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    """Replace the characters that an encoding lacks: a symbol by its name, others by their code."""
    assert isinstance(error, UnicodeEncodeError)
    lacking = error.object[error.start : error.end]
    # NFKC brings subscripts and superscripts to the line.
    spelled = unicodedata.normalize("NFKC", lacking).translate(_SPELLINGS)
    if not spelled.isascii():  # such as the name of a Greek town, whose letters are no symbols
        spelled = lacking.encode("ascii", "backslashreplace").decode()
    return spelled, error.end


def spell_out_missing_symbols() -> None:
    """Make the standard streams write ρ as rho, and − as a hyphen, if their encoding lacks them."""
    codecs.register_error("whichw_spell_out", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="whichw_spell_out")
