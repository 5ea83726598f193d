"""The pieces from which messages and summaries are made."""

import difflib
import textwrap
import unicodedata
from collections.abc import Iterable


def printable(text: str) -> str:
    """Someone else's text, made safe for one line of a terminal or a file."""
    return "".join(letter if letter.isprintable() else " " for letter in unicodedata.normalize("NFC", text))


def quoted(text: str) -> str:
    return '"' + printable(text[:60]) + ('..."' if len(text) > 60 else '"')


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A sentence with a space before it, or nothing."""
    by_folded = {word.casefold(): word for word in known}
    close = difflib.get_close_matches(name.casefold()[:100], by_folded, n=1)
    return f" Did you mean {printable(by_folded[close[0]])}?" if close else ""


def labelled(label: str, text: str, indent: int = 11) -> str:
    """A row of a summary. It breaks only at spaces, so that a path, a flag or a channel's name stays whole."""
    wrapper = textwrap.TextWrapper(110, subsequent_indent=" " * indent, break_long_words=False, break_on_hyphens=False)
    return wrapper.fill(f"{label:<{indent}}{printable(text)}")


def offset_words(offset_ms: float) -> str:
    """Recorders are often set to different time zones, which would hide the milliseconds."""
    quarters = round(offset_ms / 900_000)
    return f"{quarters / 4:+g} h and " * bool(quarters) + f"{offset_ms - 900_000 * quarters:+.2f} ms"


def pole_words(selected_poles: str) -> str:
    return "three poles" if selected_poles == "ABC" else f"pole {selected_poles}"
