"""Which of a record's channels make up each of the relay's six."""

import re
from typing import Any

from relay21_host.errors import InputError
from relay21_host.records import advice, circuits, naming
from relay21_host.records.model import ROLES, Channel, Record, Term
from relay21_host.records.units import parse_unit
from relay21_host.wording import did_you_mean, quoted

_IDLE = 0.002  # of the liveliest set


def describe(terms: list[Term]) -> str:
    text = " ".join(f"{'+' if sign > 0 else '-'} {channel.name or channel.number}" for sign, channel in terms)
    return text[2:] if terms[0].sign > 0 else "-" + text[2:]


def choose(record: Record, given: dict[str, Any], table: str, warnings: list[str]) -> list[list[Term]]:
    """The terms to add for va vb vc ia ib ic. `table` is the heading that messages name."""
    chosen: list[list[Term]] = []
    sets: dict[str, list[naming.Trio]] = {}
    for kind, roles in advice.ROLES_OF.items():
        if roles[0] in given:
            checked_kind = None if f"{kind}_unit" in given else kind
            a, b, c = (_terms(record, given[role], checked_kind, f"{table}.{role}") for role in roles)
            chosen += [a, b, c]
            sets[kind] = [(a[0].channel, b[0].channel, c[0].channel)]
            continue
        sets[kind] = _live_sets(record, kind, warnings)
        if len(sets[kind]) == 1:
            chosen += [[Term(1, channel)] for channel in sets[kind][0]]
            if naming.phase_field_disagrees(sets[kind][0]):
                warnings.append(f"The {kind}s' names and phase fields disagree. The names were followed.")
    if open_kinds := [kind for kind in sets if len(sets[kind]) != 1]:
        raise advice.ask(record, sets, open_kinds, given, table)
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
    if any(channel.damage for trio in sets for channel in trio):
        return sets
    swings = [circuits.swing(record, trio) for trio in sets]
    live = [trio for trio, swing in zip(sets, swings, strict=True) if swing >= _IDLE * max(swings)]
    if len(live) == 1:
        warnings.append(
            f"Of {len(sets)} sets of {kind}s only {naming.listed(live[0])} carries a signal, so it was used."
        )
    return live


def _terms(record: Record, given: Any, kind: str | None, setting: str) -> list[Term]:
    terms = []
    for item in given if isinstance(given, list) else [given]:
        for sign, reference in _signed(record, item):
            channel = _find(record, reference, setting)
            unit = parse_unit(channel.unit)
            if unit and kind and unit.kind != kind:
                raise InputError(
                    f"{record.source}: {setting} needs a {kind}, but channel {channel.number} {quoted(channel.name)} "
                    f"is in {channel.unit}. Name another, or set {kind}_unit if the record's unit is wrong. "
                    f"The channels are {advice.listing(record)}"
                )
            terms.append(Term(sign, channel))
    return terms


def _signed(record: Record, item: int | str) -> list[tuple[int, int | str]]:
    """A name that exists is taken whole, so `F1-IA` is never read as a difference."""
    if isinstance(item, int):
        return [(1 if item > 0 else -1, abs(item))]
    if naming.named(record.channels, item):
        return [(1, item)]
    if item.startswith("-") and naming.named(record.channels, item[1:]):
        return [(-1, item[1:])]
    parts = re.split(r"(\+|^-|(?<= )-(?= ))", item.strip())
    parts = parts[1:] if not parts[0] and len(parts) > 1 else ["+", *parts]
    return [(1 if sign == "+" else -1, name.strip()) for sign, name in zip(parts[::2], parts[1::2], strict=True)]


def _find(record: Record, reference: int | str, setting: str) -> Channel:
    found = naming.named(record.channels, reference) if isinstance(reference, str) else []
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
        f"The channels are {advice.listing(record)}"
    )
