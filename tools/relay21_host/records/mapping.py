"""Which of a record's channels make up each of the relay's six."""

import json
import re
import unicodedata
from typing import Any, NamedTuple

import numpy as np

from relay21_host.errors import InputError
from relay21_host.records import naming
from relay21_host.records.model import ROLES, Channel, Record
from relay21_host.text import did_you_mean, quoted

Doubt = tuple[str, tuple[str, ...], list[naming.Trio]]  # a kind, its roles, and the sets that fit

_LISTED = 24
_IDLE = 0.002  # of the liveliest set


class Term(NamedTuple):
    sign: int
    channel: Channel


def describe(terms: list[Term]) -> str:
    text = " ".join(f"{'+' if sign > 0 else '-'} {channel.name or channel.number}" for sign, channel in terms)
    return text[2:] if terms[0].sign > 0 else "-" + text[2:]


def choose(record: Record, given: dict[str, Any], table: str, warnings: list[str]) -> list[list[Term]]:
    """The terms to add for va vb vc ia ib ic. `table` is the heading that messages name."""
    chosen: list[list[Term]] = []
    doubts: list[Doubt] = []
    for kind, roles in (("voltage", ROLES[:3]), ("current", ROLES[3:])):
        if roles[0] in given:
            checked_kind = None if f"{kind}_unit" in given else kind
            chosen += [_terms(record, given[role], checked_kind, f"{table}.{role}") for role in roles]
            continue
        sets = _live_sets(record, kind, warnings)
        if len(sets) == 1:
            chosen += [[Term(1, channel)] for channel in sets[0]]
            if naming.phase_field_disagrees(sets[0]):
                warnings.append(f"The {kind}s' names and phase fields disagree. The names were followed.")
        else:
            doubts.append((kind, roles, sets))
    if doubts:
        raise _ask(record, doubts, table)
    numbers = [sorted(term.channel.number for term in terms) for terms in chosen]
    for at, role in enumerate(ROLES):
        if (first := numbers.index(numbers[at])) != at:
            raise InputError(f"{record.source}: {table}.{ROLES[first]} and {role} name the same channel. Mend one.")
    return chosen


def _live_sets(record: Record, kind: str, warnings: list[str]) -> list[naming.Trio]:
    """Inputs that nothing is wired to do not make a choice ambiguous."""
    sets = naming.three_phase_sets(record.channels, kind)
    if len(sets) < 2 or len({(channel.unit, channel.side) for trio in sets for channel in trio}) > 1:
        return sets
    swings = [max(float(np.ptp(np.nan_to_num(record.values(channel)))) for channel in trio) for trio in sets]
    live = [trio for trio, swing in zip(sets, swings, strict=True) if swing >= _IDLE * max(swings)]
    if len(live) == 1:
        warnings.append(f"Of {len(sets)} sets of {kind}s only {_names(live[0])} carries a signal, so it was used.")
    return live


def _names(trio: naming.Trio) -> str:
    return ", ".join(channel.name for channel in trio)


def _reference(record: Record, channel: Channel) -> str:
    """How a settings file names this channel: by name where that is enough."""
    unique = channel.name and len(_named(record, channel.name)) == 1
    return json.dumps(channel.name, ensure_ascii=False) if unique else str(channel.number)


def _ask(record: Record, doubts: list[Doubt], table: str) -> InputError:
    causes, lines = [], [f"[{table}]"]
    for kind, roles, sets in doubts:
        causes.append(f"{len(sets)} sets of {kind}s fit" if sets else f"no three-phase set of {kind}s was recognised")
        for at, trio in enumerate(sets[:_LISTED]):
            lines.append(f"# {kind}s, set {at + 1}: channels {', '.join(str(channel.number) for channel in trio)}")
            pairs = zip(roles, trio, strict=True)
            lines += [f"{'# ' if at else ''}{role} = {_reference(record, channel)}" for role, channel in pairs]
        if not sets:
            lines += [f"{role} = {ROLES.index(role) + 1}  # a number or a name from the list" for role in roles]
    text = f"{record.source}: {', and '.join(causes)}. "
    if doubts[0][0] == "voltage" and not doubts[0][2] and any(map(naming.is_between_phases, record.channels)):
        text += "It has voltages between phases, but a distance relay needs each phase to earth. "
    text += "Add these lines to the settings, with the channels of this line:\n\n" + "\n".join(lines)
    if not all(sets for _, _, sets in doubts):
        text += f"\n\nThe channels are {_listing(record)}"
    return InputError(text)


def _listing(record: Record) -> str:
    listed = ", ".join(f"{channel.number} {quoted(channel.name)}" for channel in record.channels[:_LISTED])
    return listed + ("; `relay21 inspect` lists the rest." if len(record.channels) > _LISTED else ".")


def _words(name: str) -> list[str]:
    return unicodedata.normalize("NFC", name).casefold().split()


def _named(record: Record, name: str) -> list[Channel]:
    exact = [channel for channel in record.channels if channel.name == name]
    wanted = _words(name)
    return exact or [one for one in record.channels if wanted in map(_words, (one.name, f"{one.name} [{one.unit}]"))]


def _terms(record: Record, given: Any, kind: str | None, setting: str) -> list[Term]:
    terms = []
    for item in given if isinstance(given, list) else [given]:
        for sign, reference in _signed(record, item):
            channel = _find(record, reference, setting)
            unit = naming.parse_unit(channel.unit)
            if unit and kind and unit.kind != kind:
                raise InputError(
                    f"{record.source}: {setting} needs a {kind}, but channel {channel.number} {quoted(channel.name)} "
                    f"is in {channel.unit}. Name another, or set {kind}_unit if the record's unit is wrong. "
                    f"The channels are {_listing(record)}"
                )
            terms.append(Term(sign, channel))
    return terms


def _signed(record: Record, item: int | str) -> list[tuple[int, int | str]]:
    """A name that exists is taken whole, so `F1-IA` is never read as a difference."""
    if isinstance(item, int):
        return [(1 if item > 0 else -1, abs(item))]
    if _named(record, item):
        return [(1, item)]
    if item.startswith("-") and _named(record, item[1:]):
        return [(-1, item[1:])]
    parts = re.split(r"(\+|^-|(?<= )-(?= ))", item.strip())
    parts = parts[1:] if not parts[0] and len(parts) > 1 else ["+", *parts]
    return [(1 if sign == "+" else -1, name.strip()) for sign, name in zip(parts[::2], parts[1::2], strict=True)]


def _find(record: Record, reference: int | str, setting: str) -> Channel:
    found = _named(record, reference) if isinstance(reference, str) else []
    if not found and re.fullmatch(r"[0-9]{1,6}", str(reference)):
        found = [channel for channel in record.channels if channel.number == int(reference)]
    if len(found) == 1:
        return found[0]
    if found:
        numbers = " and ".join(str(channel.number) for channel in found)
        raise InputError(
            f"{record.source}: {setting} is {quoted(str(reference))}, as are channels {numbers}. Give the number."
        )
    hint = did_you_mean(reference, (channel.name for channel in record.channels)) if isinstance(reference, str) else ""
    raise InputError(
        f"{record.source}: {setting} is {quoted(str(reference))}, but there is no such channel.{hint} "
        f"The channels are {_listing(record)}"
    )
