"""The lines to add to the settings when a record's channels cannot be chosen by their names alone."""

import re
import tomllib
from typing import Any

from relay21_host.errors import InputError
from relay21_host.records import circuits, naming
from relay21_host.records.model import ROLES, Channel, Record, Term
from relay21_host.records.naming import Trio
from relay21_host.wording import quoted

ROLES_OF = {"voltage": ROLES[:3], "current": ROLES[3:]}
_LISTED = 24
_RESIDUAL = re.compile(r"(?<![A-Z])3?[UVI]_?[NGE0O](?![A-Z])")


class ChannelQuestion(InputError):
    """`lines` are TOML: the likeliest choice as it stands, and the others as comments."""

    def __init__(self, message: str, lines: list[str]) -> None:
        super().__init__(message)
        self.lines = lines

    def likeliest(self) -> dict[str, Any]:
        return tomllib.loads("\n".join(self.lines))


def listing(record: Record) -> str:
    listed = ", ".join(f"{channel.number} {quoted(channel.name)}" for channel in record.channels[:_LISTED])
    return listed + ("; `relay21 inspect` lists the rest." if len(record.channels) > _LISTED else ".")


def ask(
    record: Record, sets: dict[str, list[Trio]], open_kinds: list[str], options: dict[str, Any], table: str
) -> ChannelQuestion:
    """`sets` holds all that fit each of the `open_kinds`, and the chosen one of any other kind."""
    causes, lines, remarks = [], [], list[str]()
    for kind in open_kinds:
        causes.append(
            f"{len(sets[kind])} sets of {kind}s fit" if sets[kind] else f"no three-phase set of {kind}s was recognised"
        )
        if not sets[kind]:
            lines += _unrecognised(record, kind, table, remarks)
    if any(sets[kind] for kind in open_kinds):
        lines += _choices(record, sets, [kind for kind in open_kinds if sets[kind]], options)
    text = " ".join([f"{record.source}: {', and '.join(causes)}.", *remarks])
    if lines and not remarks:
        place = f"under [{table}] in the settings" if options else "to the settings"
        text += f" Add these lines {place}, with the channels of this line:\n\n"
        text += "\n".join(([] if options else [f"[{table}]"]) + lines)
    if not all(sets.values()):
        text += f"\n\nThe channels are {listing(record)}"
    return ChannelQuestion(text, lines)


def _unrecognised(record: Record, kind: str, table: str, remarks: list[str]) -> list[str]:
    def could_be(channel: Channel) -> bool:
        between = kind == "voltage" and naming.is_between_phases(channel)
        return not (between or channel.damage or _RESIDUAL.search(naming.folded(channel.name)))

    fitting = [channel for channel in filter(could_be, record.channels) if naming.kind_of(channel) == kind]
    unlabelled = [channel for channel in record.channels if not channel.unit and naming.kind_of(channel) is None]
    if not fitting and len(unlabelled) >= 3:
        fitting = unlabelled[3:] if kind == "current" and len(unlabelled) >= 6 else unlabelled
    if len(fitting) >= 3:
        pairs = zip(ROLES_OF[kind], fitting, strict=False)
        return [f"{role} = {channel.number}  # {quoted(channel.name)}: check the phase" for role, channel in pairs]
    if kind == "voltage" and any(map(naming.is_between_phases, record.channels)):
        remarks.append("It has voltages between phases, but a distance relay needs each phase to earth.")
    else:
        remarks.append(
            f"It has {len(fitting)} of the three phase {kind}s that the relay needs. Export it with all three; or, if "
            f"their unit is wrong, name them as {', '.join(ROLES_OF[kind])} and set {kind}_unit under [{table}]."
        )
    return []


def _choices(record: Record, sets: dict[str, list[Trio]], kinds: list[str], options: dict[str, Any]) -> list[str]:
    """Each circuit's currents with its own voltages, the one with the most current first."""

    def lines(kind: str, *trios: Trio) -> list[str]:
        phases = [[Term(1, channel) for channel in phase] for phase in zip(*trios, strict=True)]
        references = [naming.reference(record.channels, terms) for terms in phases]
        return [f"{role} = {text}" for role, text in zip(ROLES_OF[kind], references, strict=True)] * (kind in kinds)

    def numbers(trio: Trio) -> str:
        return "channels " + ", ".join(str(channel.number) for channel in trio)

    voltage_sets, current_sets = sets["voltage"][: circuits.MOST_SETS], sets["current"]
    offers: list[tuple[str, list[Trio]]] = []
    if current_sets:
        by_size = sorted(current_sets, key=lambda trio: -circuits.swing(record, trio))
        first = by_size[0] if len(current_sets) > 2 or len(voltage_sets) > 1 else current_sets[0]
        offers = [(numbers(trio), [trio]) for trio in [first, *(one for one in by_size if one is not first)][:_LISTED]]
        if first is by_size[0] and len(offers) > 1:
            offers[0] = (offers[0][0] + ", which carry the most current", [first])
        partners = circuits.partners(record, [[Term(1, channel)] for channel in first], current_sets, options)[:1]
        second = partners[0].currents if partners else offers[1][1][0] if len(offers) == 2 else None
        if second:
            title = "the sum of two CTs, for a line with two breakers" + "; both carry the fault" * bool(partners)
            offers.insert(0 if partners and partners[0].likely else len(offers), (title, [first, second]))

    blocks, paired = [], []
    for title, trios in offers:
        paired += [circuits.voltages_of(trios[0], current_sets, voltage_sets)] if voltage_sets else []
        block = (lines("voltage", paired[-1]) if paired else []) + lines("current", *trios)
        blocks.append((f"currents: {title}" if "current" in kinds else f"voltages: {numbers(paired[-1])}", block))
    blocks += [(f"voltages: {numbers(trio)}", lines("voltage", trio)) for trio in voltage_sets if trio not in paired]
    written = []
    for at, (title, block) in enumerate(block for block in blocks if block[1]):
        written += [f"# {'or ' if at else ''}{title}", *(f"{'# ' if at else ''}{line}" for line in block)]
    return written
