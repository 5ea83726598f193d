"""The one entry to the locators. It stays small, because it is all that a board keeps loaded."""

from relay21.compat import TYPE_CHECKING
from relay21.transient import call

if TYPE_CHECKING:
    from typing import Any

    from relay21.locate.measurement import Measurement
    from relay21.settings import Settings

ONE_ENDED = (
    "takagi",
    "sequence",
    "source",
    "parallel_1",
    "parallel_2",
    "parallel_3",
    "distributed",
    "untransposed",
    "combined",
)
TWO_ENDED = ("total_current", "series", "superimposed", "hyperbolic", "elmitwally", "least_squares")
METHODS = ONE_ENDED + TWO_ENDED


def locate(
    settings: "Settings",
    local: "Measurement | None",
    remote: "Measurement | str | None" = None,
    method: "str | None" = None,
) -> "dict[str, Any]":
    """Where the fault is, as a dictionary that JSON can hold. `remote` may be a phrase that says why it is missing."""
    if method is not None and method not in METHODS:
        raise ValueError("no locator is named %r: choose from %s" % (method, ", ".join(METHODS)))
    result, notes = call("locate.chain", "run", settings, local, remote, method)
    return call("locate.result", "complete", settings, result, notes)
