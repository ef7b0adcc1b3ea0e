"""Users' text, made safe for each format."""

import locale
import re
import sys
from typing import Any

_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


_LATEX = {
    **{char: "\\" + char for char in "&%$#_{}"},
    **{char: "{" + char + "}" for char in "[]*"},  # after a line break these would be options
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "\n": " ",
    "τ": r"$\tau$",
    "ω": r"$\omega$",
    "²": r"\textsuperscript{2}",
    "∞": r"$\infty$",
    "\N{MINUS SIGN}": "$-$",
}
_IN_ASCII = {"τ²": "tau2", "ω²": "omega2", "I²": "I2", "∞": "inf", "\N{MINUS SIGN}": "-"}


def latex(text: str) -> str:
    """Escape text. Brackets need care only at the start of a cell."""
    return "".join(
        char if position and char in "[]*" else _LATEX.get(char, char)
        for position, char in enumerate(text)
    )


def spreadsheet_text(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula in a CSV file."""
    if isinstance(value, str) and re.match(r"\s*[=+\-@]|[\t\r]", value):
        return value if re.fullmatch(r"-?(\d+\.?\d*(e[+-]?\d+)?|inf)", value) else "'" + value
    return value


def encodable(text: str) -> str:
    """Spell out our symbols where printing them, or writing them to a file, would fail."""
    encodings = [getattr(sys.stdout, "encoding", None), locale.getpreferredencoding(False)]
    try:
        for encoding in filter(None, encodings):
            "".join(_IN_ASCII).encode(encoding)
    except (UnicodeEncodeError, LookupError):
        return re.sub("|".join(_IN_ASCII), lambda match: _IN_ASCII[match[0]], text)
    return text


def printable(text: str) -> str:
    """Show as escapes the characters that a terminal would obey, or that XML forbids."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)
