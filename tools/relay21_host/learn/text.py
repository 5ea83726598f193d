"""The summary that `relay21 learn` prints."""

from typing import Any

from relay21_host.wording import labelled

_KINDS = {"load": "load", "external": "a fault outside the line", "internal": "a fault on the line"}
_BEST_FROM = {
    "x1": "a heavy fault outside the line, or one on it",
    "x0": "an earth fault",
    "r1": "a heavy fault outside the line",
    "r0": "an earth fault outside the line",
    "c1": "light load on a long line",
    "c0": "an earth fault outside a long line",
    "vt_mismatch": "any pair with the line live",
    "ct_mismatch": "heavy load",
}


def describe(answer: dict[str, Any]) -> str:
    rows = [("Used", f"{_KINDS[one['kind']]}: {one['local']} and {one['remote']}") for one in answer["used"]]
    rows += [("Moved", _moved(value)) for value in answer["values"] if value["determined"]]
    rows += [
        ("Kept", f"{_title(value)}: these records do not determine it. It shows best in {_BEST_FROM[value['name']]}")
        for value in answer["values"]
        if not value["determined"]
    ]
    rows += [("Warning", warning) for warning in answer["warnings"]] + [("Wrote", answer["out"])]
    return "\n".join(labelled(label, text, 9) for label, text in rows)


def _title(value: dict[str, Any]) -> str:
    name, _, rest = value["name"].partition("_")
    return f"{name.upper()} {rest}".strip()


def _moved(value: dict[str, Any]) -> str:
    old, new = value["old"], value["new"]
    tolerance = "tolerance {tolerance_pct:g} %, was {old_tolerance_pct:g}".format(**value)
    if isinstance(new, list):
        phases = [f"{name} {pct:+z.1f} % {deg:+z.1f} deg" for name, (pct, deg) in zip("ABC", new, strict=True)]
        return f"{_title(value)}: {', '.join(phases)}; {tolerance}"
    unit = "uF" if value["name"].startswith("c") else "ohm"
    change = f"was {old:.4g} ({100 * (new / old - 1):+z.1f} %)" if old else "was not set"
    return f"{_title(value)}: {new:.4g} {unit}, {change}; {tolerance}"
