"""The order of work. Each step is a module that is loaded, run and dropped."""

from relay21.compat import TYPE_CHECKING
from relay21.locate.case import Case
from relay21.locate.line import Line
from relay21.transient import call

if TYPE_CHECKING:
    from typing import Any

    from relay21.locate.case import Note
    from relay21.locate.measurement import Measurement
    from relay21.settings import Settings


# Each method's module, and a setting without which it need not be loaded.
_ONE_END = (
    ("sequence", None),
    ("source", "sources.local_z1_ohm"),
    ("parallel", "parallel.state"),
    ("distributed", None),
    ("untransposed", "line.central_phase"),
    ("far_end", None),
    ("combined", None),
)
_CHECKS = ("synchronise", "wiring", "plausibility", "least_squares", "agreement")
_TWO_ENDS = ("total_current", "series", "hyperbolic", "elmitwally")
# With this much noise in the two-ended fit, as a length of line, the local end alone may do better.
_ROUGH = 0.05


def _run(module: str, case: Case) -> "Note | None":
    try:
        return call("locate." + module, "run", case)
    except (ArithmeticError, ValueError):  # no root, or a current or a voltage of nil
        return ("no_fit",)


def run(
    settings: "Settings", local: "Measurement | None", remote: "Measurement | str | None", method: "str | None"
) -> "tuple[dict[str, Any], list[Note]]":
    case = Case()
    sound = [call("locate.soundness", "is_sound", end) for end in (local, remote)]
    refusal = call("locate.prepare", "fill", case, Line(), settings, local, remote, sound)
    if not hasattr(case, "local"):
        return case.result, [refusal]
    for module, needs in _ONE_END:
        if needs is None or settings[needs]:
            _run(module, case)
    if remote:
        for module in _CHECKS:
            refusal = refusal or _run(module, case)
        if not refusal or refusal[0] == "through":
            call("locate.impedance", "measure", case, bool(refusal))
        for module in () if refusal else _TWO_ENDS:
            _run(module, case)
    if refusal or not remote or case.spread > _ROUGH:
        _run("sensitivity", case)
        _run("band", case)
    call("locate.answer", "give", case, refusal, method)
    return case.result, case.notes
