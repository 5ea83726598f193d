"""What the recorded relay and breaker did, from the currents and from the names of the status channels."""

import os
import re
from typing import NamedTuple

import numpy as np

from relay21_host.records import Waveforms
from relay21_host.records.model import StatusChannel

# These match a name in capitals, with a space for each run of punctuation.
_TRIP = re.compile(
    r"\b(GEN|ANY)?(TRIP|TRP|TRIPPED|DISPARO|DECL|AUS)([ABC]|L[123]|[13]PH?|\d)?\b|^(TP[ABC]\d?|[3S]PT)$|PTRC\d* TR\b"
    r"|跳闸|跳开关|跳[ABC三]|\bОТКЛЮЧЕНИЕ\b"
)
_NOT_THE_LINES_TRIP = re.compile(
    r"\b(RX|TX|DTT|TRANSFER|INTER|SEND|SENT|REC\w*|PERM\w*|\w*BF|FAIL\w*|BLO?C?K\w*|SUP\w*|CIRCUIT|COIL|TEST|LED|"
    r"ENABLED?|READY|ALARM|RESET|NO|NOT)\b|母|变|失灵|远|位置"
)
_BREAKER = re.compile(
    r"\b52(\b|[A-C])|\b(CB|BKR?|BRK|BREAKER|XCBR)\d*\b.*\b(OPEN|OPENED|CLOSED|POS|POSITION|STATUS|AUX)\b"
    r"|\bPOLE [ABC] (OPEN|CLOSED)\b|[分合跳]位|(开关|断路器)位置|\bРП[ОВ]\b"
)
_NOT_A_POSITION = re.compile(r"\b(TRIP|CLOSE|CMD|COMMAND|FAIL\w*|\w*BF|ALARM|READY|SPRING|GAS|SF6)\b|^52AAL")
_SHORTEST_CIRCUIT_NAME = 6


class Change(NamedTuple):
    time_ms: float
    channel: str


def changed_channels(record: Waveforms) -> list[StatusChannel]:
    """In the order of their first change."""
    return sorted((one for one in record.status if one.changes_s), key=lambda one: one.changes_s[0])


def _named(record: Waveforms, wanted: re.Pattern[str], unwanted: re.Pattern[str]) -> list[StatusChannel]:
    """A station's recorder holds many circuits. Where their names show it, only those of our currents count."""
    circuit = os.path.commonprefix(record.names[3:])[:-1]  # less the I of IA, IB and IC
    ours = [one for one in record.status if len(circuit) >= _SHORTEST_CIRCUIT_NAME and one.name.startswith(circuit)]
    spaced = [(one, re.sub(r"[\W_]+", " ", one.name[:200].upper()).strip()) for one in ours or record.status]
    return [one for one, name in spaced if one.changes_s and wanted.search(name) and not unwanted.search(name)]


def trip_channels(record: Waveforms) -> list[StatusChannel]:
    return _named(record, _TRIP, _NOT_THE_LINES_TRIP)


def breaker_channels(record: Waveforms) -> list[StatusChannel]:
    return _named(record, _BREAKER, _NOT_A_POSITION)


def starts_dead(record: Waveforms) -> bool:
    volts = np.abs(record.values[:, :3])
    return bool(volts[: int(record.rate_hz // 50) + 1].max() < 0.2 * volts.max())


def operations(record: Waveforms, channels: list[StatusChannel], operated_at_first: bool = False) -> list[Change]:
    """Each time that one leaves its state on a healthy line, whichever way it is wired. In order."""
    found = []
    for channel in channels:
        leaving = [time_s for time_s in channel.changes_s if time_s > record.offset_s][int(operated_at_first) :: 2]
        found += [Change(1000 * time_s, channel.name) for time_s in leaving]
    return sorted(found, key=lambda one: (one.time_ms, one.channel.upper() != "TRIP"))


def clearing_ms(record: Waveforms, frequency_hz: float, inception_ms: float, phases: list[int]) -> float | None:
    """When the last faulted phase's current is back to load or less."""
    stride = max(1, int(record.rate_hz // 4000))
    rate_hz = record.rate_hz / stride
    cycle = round(rate_hz / frequency_hz)
    first = round((inception_ms / 1000 - record.offset_s) * rate_hz)
    ends = []
    for phase in phases:
        current = record.values[::stride, 3 + phase]
        after = current[max(first, 0) : first + 500 * cycle]
        if first < -cycle or len(after) < 2 * cycle:
            return None
        swings = np.ptp(np.lib.stride_tricks.sliding_window_view(after, cycle), axis=1)
        fault, load = swings[: 2 * cycle].max(), np.ptp(current[:cycle])
        quiet = np.flatnonzero(swings < max(0.1 * fault, 1.3 * load if fault > 2.5 * load else 0))
        if not len(quiet):
            return None
        tail = after[quiet[0] : quiet[0] + cycle // 4 + 1]  # a breaker interrupts at the next current zero
        ends.append(max(first, 0) + quiet[0] + np.argmax(tail * np.sign(tail[0]) < 0.01 * fault))
    return float(1000 * (record.offset_s + max(ends) / rate_hz))
