"""Reads a channel's kind and phase from its unit and name, across makers' habits."""

import json
import re
import unicodedata
from collections import defaultdict
from functools import lru_cache

from relay21_host.records.model import Channel, Term
from relay21_host.records.units import is_per_unit, parse_unit

Trio = tuple[Channel, Channel, Channel]

_LOOK_ALIKES = str.maketrans("АВС", "ABC")
_ALPHABETS = ("ABC", "123", "RST", "RYB", "RWB", "UVW", "ABV", "AБB", "甲乙丙", "048")
_WORDS = {"RED": "R", "YELLOW": "Y", "WHITE": "W", "BLUE": "B"}
_DERIVED = re.compile(
    r"(?<![A-Z])(MAG|MAGNITUDE|RMS|ANG|ANGLE|PHI|FREQ|THD|DIFF?|BIAS|HARM|SEQ|AVG)(?![A-Z])|[UVI][ABC](RMS|MAG|ANG)|有效值"
)
# The far end's and differential currents of a line relay; remote and incremental values of a travelling-wave one
_AUXILIARY = re.compile(r"REM\d+[ _].*|IDL?[123ABC]|([VI][ABC])R|D([VI][ABC])")
_KINDS = {
    "voltage": re.compile(r"VOLT|TENS|SPANNUNG|电压|НAПРЯЖ|(?<![A-Z])[UVE](?:_?L?[123ABCRSTYUVW]|(?![A-Z]))"),
    "current": re.compile(r"CURR|CORR|COURANT|STROM|电流|ТОК|(?<![A-Z])I(?:_?L?[123ABCRSTYUVW]|(?![A-Z]))"),
}
_BETWEEN_PHASES = re.compile(r"(?<![A-Z])[UV][ _]?(AB|BC|CA|L?12|L?23|L?31|21|32|13|L1-?L2|L2-?L3|L3-?L1)(?![A-Z0-9])")


@lru_cache(maxsize=4096)
def folded(text: str) -> str:
    text = " ".join(unicodedata.normalize("NFKC", text[:200]).upper().translate(_LOOK_ALIKES).split())
    return re.sub(rf"(?<![A-Z])({'|'.join(_WORDS)})(?![A-Z])", lambda word: _WORDS[word[0]], text)


def kind_of(channel: Channel) -> str | None:
    """Voltage or current: by the unit, or by the name where the unit does not say."""
    if unit := parse_unit(channel.unit):
        return unit.kind if unit.kind != "time" else None
    if channel.unit.strip(" -_?") and not is_per_unit(channel.unit):
        return None
    for atp_mark in (channel.circuit.lower() + ":", channel.name[:2].lower()):
        if atp_mark in ("v:", "c:"):
            return "voltage" if atp_mark == "v:" else "current"
    name = folded(channel.name)
    found = [kind for kind, pattern in _KINDS.items() if pattern.search(name)]
    if not found or len(found) == 2:  # the first letter settles `IaLine` and `VA V_LT_I`
        return {"U": "voltage", "V": "voltage", "I": "current"}.get(name[:1])
    return found[0]


def is_between_phases(channel: Channel) -> bool:
    return bool(_BETWEEN_PHASES.search(folded(channel.name))) or folded(channel.phase) in ("AB", "BC", "CA")


def _stated_phase(channel: Channel) -> int | None:
    letter = re.fullmatch(r"([ABCRST])[NGE]?|L([123])[NE]?", folded(channel.phase))
    return "ABCRST123".index(letter[1] or letter[2]) % 3 if letter else None


def without_input_number(name: str) -> str:
    """`F5-VA` and `5-Ua` count their inputs before the name."""
    return re.sub(r"^[A-Z]?\d+ ?[-:] ?(?=[UVI])", "", name)


def _by_name(channels: list[Channel], alphabet: str) -> list[Trio]:
    """Three names that are the same but for the phase's letter, which may stand once or, as in ATP, twice."""
    groups: dict[str, list[list[Channel]]] = defaultdict(lambda: [[], [], []])
    for channel in channels:
        name = without_input_number(folded(channel.name))
        for phase, letter in enumerate(alphabet):
            places = [at for at, found in enumerate(name) if found == letter][:8]
            for first in places:
                for second in (at for at in places if at >= first):
                    pattern = "".join("\0" if at in (first, second) else found for at, found in enumerate(name))
                    groups[pattern][phase].append(channel)
    return [(a, b, c) for phases in groups.values() for a, b, c in zip(*phases, strict=False)]


def _by_phase_field(channels: list[Channel]) -> list[Trio]:
    """Neighbours whose names have nothing in common, but whose phase fields say A, B and C."""
    marked = [channel for channel in channels if _stated_phase(channel) is not None]
    trios, at = [], 0
    while at + 3 <= len(marked):
        a, b, c = sorted(marked[at : at + 3], key=lambda channel: _stated_phase(channel) or 0)
        whole = [_stated_phase(channel) for channel in (a, b, c)] == [0, 1, 2]
        trios += [(a, b, c)] if whole else []
        at += 3 if whole else 1
    return trios


def _by_leading_symbol(channels: list[Channel]) -> list[Trio]:
    """`Ia feeder`, `Ib` and `Ic spare`: one channel per phase, whatever follows."""
    symbols = [re.search(r"(?<![A-Z])[UVI]_?L?([ABC123])(?![A-Z0-9])", folded(channel.name)) for channel in channels]
    phases = [
        [channel for channel, symbol in zip(channels, symbols, strict=True) if symbol and symbol[1] in letters]
        for letters in ("A1", "B2", "C3")
    ]
    return [(phases[0][0], phases[1][0], phases[2][0])] if all(len(phase) == 1 for phase in phases) else []


def three_phase_sets(channels: list[Channel], kind: str) -> list[Trio]:
    """Every set of one kind, in the record's order. A channel joins one set only, by the surest rule."""
    free = [c for c in channels if kind_of(c) == kind and not _DERIVED.search(folded(c.name))]
    free = [channel for channel in free if kind == "current" or not is_between_phases(channel)]
    sets: list[Trio] = []

    def adopt(trios: list[Trio]) -> None:
        taken = {channel.number for trio in sets for channel in trio}
        for trio in sorted(trios, key=lambda trio: abs(trio[2].number - trio[0].number)):
            numbers = {channel.number for channel in trio}
            if len(numbers) == 3 and not numbers & taken:
                sets.append(trio)
                taken |= numbers
        free[:] = [channel for channel in free if channel.number not in taken]

    for alphabet in _ALPHABETS:
        adopt([trio for trio in _by_name(free, alphabet) if not _same_phase_of_three_circuits(trio)])
    adopt(_by_phase_field(free))
    adopt(_by_leading_symbol(free))
    names = {folded(trio[0].name) for trio in sets}
    own = [trio for trio in sets if not _is_auxiliary(folded(trio[0].name), names)]
    return sorted(own or sets, key=lambda trio: trio[0].number)


def _is_auxiliary(name: str, names: set[str]) -> bool:
    """`IAR` is so only beside `IA`. Beside `IAS`, it is the receiving end's."""
    if {"IA", "IAL"} <= names and name in ("IAL", "IAX", "IAY", "IAT"):  # the SEL-311L's local, remote and total
        return True
    found = _AUXILIARY.fullmatch(name)
    return bool(found and (found[1] or found[2] or name) in names)


def _same_phase_of_three_circuits(trio: Trio) -> bool:
    """`LINE_A_IL1`, `LINE_B_IL1` and `LINE_C_IL1` differ in a letter that is not the phase. So do `IN1` to `IN3`."""
    pattern = r"(?<![A-Z])(?:3?[UVI]_?(?:L[123]|[ABC]|[NG0O]))(?![A-Z])"
    symbols = [re.search(pattern, folded(channel.name)) for channel in trio]
    return all(symbols) and len({symbol[0] for symbol in symbols if symbol}) == 1


def listed(trio: Trio) -> str:
    return ", ".join(channel.name or str(channel.number) for channel in trio)


def _words(name: str) -> list[str]:
    return unicodedata.normalize("NFKC", name).casefold().split()


def named(channels: list[Channel], name: str) -> list[Channel]:
    exact = [channel for channel in channels if channel.name == name]
    wanted = _words(name)
    return exact or [one for one in channels if wanted in map(_words, (one.name, f"{one.name} [{one.unit}]"))]


def reference(channels: list[Channel], terms: list[Term]) -> str:
    """How a settings file gives this sum: by names where those are enough."""
    parts = [
        json.dumps("-" * (sign < 0) + one.name, ensure_ascii=False)
        if one.name and len(named(channels, one.name)) == 1
        else str(sign * one.number)
        for sign, one in terms
    ]
    return parts[0] if len(parts) == 1 else f"[{', '.join(parts)}]"


def phase_field_disagrees(trio: Trio) -> bool:
    """Only a field that names all three phases is worth hearing: some programs write A throughout."""
    stated = [_stated_phase(channel) for channel in trio]
    return set(stated) == {0, 1, 2} and stated != [0, 1, 2]
