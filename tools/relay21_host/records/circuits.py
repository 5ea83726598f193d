"""Which of a record's three-phase sets belong to one line: its voltages, and the CTs of its one or two breakers."""

import difflib
import os
import re
from typing import Any, NamedTuple

import numpy as np

from relay21_host.errors import InputError
from relay21_host.records import naming, timebase
from relay21_host.records.model import ALL_ROWS, ROLES, Channel, Floats, Record, Term
from relay21_host.records.naming import Trio
from relay21_host.records.units import parse_unit

MOST_SETS = 24
_ALIKE = 0.7  # names that agree this well are one circuit's
_BREAKER = re.compile(r"(?<![A-Z])(CT|TC|CB|BKR?|BRK|BREAKER|DJ|QA?|52|W|X)(?![A-Z])")
_BUS_COUPLER = re.compile(r"COUPL|KUPPL|BUS.?TIE|母联|分段|ШCB")  # folded, so the last has Latin letters
_MOST_ROWS = 50_000  # on each side of the fault


class Partner(NamedTuple):
    """Another set of currents that carries the same fault."""

    currents: Trio
    share: float  # its change of current over ours
    likely: bool  # it opens with ours, or is named as a breaker; and it is no copy of ours


def _stem(trio: Trio) -> str:
    """What the three names share, less the symbol of the quantity, and with the circuit's field."""
    names = [naming.without_input_number(naming.folded(channel.name)) for channel in trio]
    head = os.path.commonprefix(names)
    tail = os.path.commonprefix([name[len(head) :][::-1] for name in names])[::-1]
    shared = re.sub(r"(?<![A-Z])[UVI]L?(?![A-Z])|VOLT\w*|CURR\w*|电[压流]", "", f"{head} {tail}")
    return " ".join(re.findall(r"[^\W_]+", f"{shared} {naming.folded(trio[0].circuit)}"))


def _likeness(one: Trio, other: Trio) -> float:
    return difflib.SequenceMatcher(None, _stem(one), _stem(other)).ratio() if _stem(one) else 0.0


def voltages_by_name(currents: Trio, voltage_sets: list[Trio]) -> Trio | None:
    """The one set of several that is named as these currents are."""
    ranked = sorted(((_likeness(currents, trio), at) for at, trio in enumerate(voltage_sets)), reverse=True)
    clear = len(ranked) > 1 and ranked[0][0] >= _ALIKE and ranked[0][0] > ranked[1][0]
    return voltage_sets[ranked[0][1]] if clear else None


def voltages_of(currents: Trio, current_sets: list[Trio], voltage_sets: list[Trio]) -> Trio:
    """By name; or else by place, since recorders list their circuits in order."""
    if named := voltages_by_name(currents, voltage_sets):
        return named
    if len(current_sets) == len(voltage_sets) and currents in current_sets:
        return voltage_sets[current_sets.index(currents)]
    before = [trio for trio in voltage_sets if trio[0].number < currents[0].number]
    return max((before or voltage_sets)[:: -1 if before else 1], key=lambda trio: _likeness(currents, trio))


def _as_labelled(channel: Channel) -> float:
    unit = parse_unit(channel.unit)
    return (unit.factor if unit else 1) * (channel.ratio if channel.ratio and channel.side == "S" else 1)


def swing(record: Record, trio: Trio) -> float:
    """From the lowest value to the highest, in primary units if the labels are right."""
    return max(float(np.ptp(np.nan_to_num(record.extremes(one)))) * _as_labelled(one) for one in trio)


def _round_the_peak(record: Record, channels: list[Channel], rows: slice) -> slice:
    first, end, _ = rows.indices(len(record.samples))
    if end - first <= 2 * _MOST_ROWS:
        return rows
    blocks = record.samples.blocks([channel.number - 1 for channel in channels], rows)
    sizes = np.concatenate([np.nan_to_num(np.abs(raw * [one.gain for one in channels])).max(axis=1) for raw in blocks])
    peak = first + int(sizes.argmax())
    return slice(max(first, peak - _MOST_ROWS), min(end, peak + _MOST_ROWS))


def _change(currents: Floats, times_s: Floats, hz: float) -> Floats:
    """Each sample less the one a cycle before, which leaves the load out."""
    before = np.column_stack([np.interp(times_s - 1 / hz, times_s, phase) for phase in currents.T])
    return np.asarray((currents - before) * (times_s >= times_s[0] + 1 / hz)[:, None])


def _same(one: Floats, other: Floats) -> bool:
    return bool(np.linalg.norm(one - other) < 0.03 * np.linalg.norm(one))


def _opens_with(ours: Floats, theirs: Floats, onset: int, cycle: int) -> bool | None:
    """Whether the faulted phase's current stops in both. None when the record does not show ours stopping."""
    count = (len(ours) - onset) // cycle
    sizes = [one[onset : onset + count * cycle].reshape(count, cycle).std(axis=1) for one in (ours, theirs)]
    if count < 2:
        return None
    loads = [one[max(0, onset - 2 * cycle) :][:cycle].std() for one in (ours, theirs)]
    stopped = [size < max(0.2 * load, 0.005 * size.max()) for size, load in zip(sizes, loads, strict=True)]
    return bool(stopped[1][stopped[0]][:3].any()) if stopped[0].any() else None


def partners(
    record: Record, used: list[list[Term]], sets: list[Trio], options: dict[str, Any], rows: slice = ALL_ROWS
) -> list[Partner]:
    """Of the other `sets`, those that could be the second breaker of the line whose currents are `used`."""
    ours = [term.channel for terms in used for term in terms]
    others = [trio for trio in sets if not any(channel in ours for channel in trio)][:MOST_SETS]
    others = [trio for trio in others if not _BUS_COUPLER.search(_stem(trio))]
    if not others:
        return []
    rows, channels = _round_the_peak(record, ours, rows), ours + [channel for trio in others for channel in trio]
    try:
        times_s = timebase.smoothed(timebase.clock(record, options, "", rows), record.source)
    except InputError:
        return []
    table = np.nan_to_num(record.read(channels, rows)) * [_as_labelled(channel) for channel in channels]
    own = np.column_stack([sum(sign * table[:, ours.index(one)] for sign, one in terms) for terms in used])
    theirs = np.split(table[:, len(ours) :], len(others), axis=1)

    hz = min((50, 60), key=lambda hz: np.abs(_change(own, times_s, hz)).sum())
    change = _change(own, times_s, hz)
    onset, phase = np.unravel_index(np.argmax(np.abs(change) > 0.3 * np.abs(change).max()), change.shape)
    first_cycle = slice(onset, int(np.searchsorted(times_s, times_s[onset] + 1 / hz)))
    cycle, change = first_cycle.stop - int(onset), change[first_cycle].ravel()
    if cycle < 3 or np.abs(change).max() <= 0.1 * np.abs(own).max():
        return []

    voltage_sets = naming.three_phase_sets(record.channels, "voltage")[:MOST_SETS]
    own_trio = (used[0][0].channel, used[1][0].channel, used[2][0].channel)
    found = []
    for trio, currents in zip(others, theirs, strict=True):
        other = _change(currents, times_s, hz)[first_cycle].ravel()
        share = float(other @ change / (change @ change))
        if abs(share) < 0.03 or np.linalg.norm(other - share * change) > 0.4 * np.linalg.norm(other):
            continue
        rest = [values for values in theirs if values is not currents and not _same(currents, currents + values)]
        is_copy = _same(own, currents)
        if any(_same(own, currents + values) or _same(currents, own + values) for values in rest):
            continue  # a part of ours, or the total of ours and another
        opens = _opens_with(own[:, phase], currents[:, phase], int(onset), cycle)
        homes = [voltages_by_name(one, voltage_sets) for one in (own_trio, trio)]
        elsewhere = all(homes) and homes[0] != homes[1]
        # In a whole station's record, every circuit that feeds the fault carries it.
        unrelated = len(sets) > 3 and _likeness(own_trio, trio) < _ALIKE and not _BREAKER.search(_stem(trio))
        feeds_the_bus = share < 0 and (len(sets) > 2 or abs(share + 1) < 0.1)
        if opens is False or feeds_the_bus or (not opens and (elsewhere or unrelated)):
            continue
        if not (is_copy and len(used[0]) > 1):
            likely = share > 0 and not is_copy and bool(opens or _BREAKER.search(_stem(trio)))
            found.append(Partner(trio, share, likely))
    return sorted(found, key=lambda partner: (not partner.likely, -abs(partner.share)))


def doubts(record: Record, sums: list[list[Term]], options: dict[str, Any], table: str, rows: slice) -> list[str]:
    """Warnings that the chosen channels are not the whole of one line."""
    warnings = []
    current_sets, voltage_sets = (naming.three_phase_sets(record.channels, kind) for kind in ("current", "voltage"))
    for partner in partners(record, sums[3:], current_sets, options, rows)[:1]:
        lines = [
            f"{role} = {naming.reference(record.channels, [*terms, Term(1, channel)])}"
            for role, terms, channel in zip(ROLES[3:], sums[3:], partner.currents, strict=True)
        ]
        sign = "" if partner.share > 0 else " It flows the other way here, so check that CT's polarity."
        warnings.append(
            f"{naming.listed(partner.currents)} carry this fault too, with {100 * abs(partner.share):.0f} % as much "
            f"current, and were not used. If they are this line's second breaker, the distance and the zone are wrong: "
            f"write {', '.join(lines)} under [{table}].{sign}"
        )
    va, vb, vc, ia, ib, ic = (terms[0].channel for terms in sums)
    named = voltages_by_name((ia, ib, ic), voltage_sets[:MOST_SETS])
    if named and not any(channel in named for channel in (va, vb, vc)):
        warnings.append(
            f"By their names, {naming.listed((ia, ib, ic))} belong with {naming.listed(named)}, but "
            f"{naming.listed((va, vb, vc))} were used. Check [{table}]."
        )
    return warnings
