"""Faults, console traffic and garbage collections on an emulated chip, for as long as the user will wait."""

import statistics
import time
from typing import Any

from tqdm import tqdm

from relay21_host.bench.shot import FAULTS
from relay21_host.benchmark.board import judged, misses, troubles
from relay21_host.benchmark.linked_rig import LinkedRig
from relay21_host.emulator.chips import CHIPS
from relay21_host.errors import InputError

_QUIET_S = 0.5  # between faults, with a command every _POLL_S
_POLL_S = 0.1
_WARM_UP_FAULTS = 3  # or the first quarter. The first reports load code, and add names that are never freed
_FEWEST_FOR_A_TREND = 5
_LIMITS = {
    "lost_samples": 0,
    "lost_reports": 0,
    "restarts": 0,
    "healthy_contact_openings": 0,
    "heap_loss_bytes_per_fault": 16,  # one block of the heap
}


def _round(rig: LinkedRig, number: int) -> list[str]:
    """One fault, attended as a user would: its report and record are fetched, and then erased."""
    kind, distance_pu = FAULTS[3 * number % len(FAULTS)], 0.25 + 0.07 * (number % 7)
    report = rig.fault(kind, distance_pu, chatter=number % 2 == 0)
    if number % 3 == 0:
        rig.device.record(report["id"])
    for event in rig.device.command("events")["ids"]:
        rig.device.command(f"erase {event}")
    end_s = rig.chip.time_s + _QUIET_S
    while rig.chip.time_s < end_s:
        rig.chip.run(_POLL_S)
        rig.device.meter()
    return misses(report, kind, distance_pu)


def heap_trend(free_bytes: list[int]) -> dict[str, Any]:
    settled = free_bytes[max(_WARM_UP_FAULTS, len(free_bytes) // 4) :]
    loss = None
    if len(settled) >= _FEWEST_FOR_A_TREND:
        loss = round(-statistics.linear_regression(range(len(settled)), settled).slope, 1)
    tenths = sorted({round(tenth * (len(free_bytes) - 1) / 10) for tenth in range(11)})
    return {
        "free_bytes_by_tenths": [free_bytes[at] for at in tenths],
        "least_free_bytes": min(free_bytes),
        "heap_loss_bytes_per_fault": loss,
    }


def measure(chip: str, minutes: float) -> dict[str, Any]:
    """The full build has every element and the link, and the compact one the defaults. It ends after a whole fault."""
    began_s = time.monotonic()
    rig = LinkedRig(not CHIPS[chip].is_compact, chip=chip)
    rig.stopwatch.stop()  # it takes a good part of an emulated Pico's time
    first_s, first_conversion, first_unread = rig.chip.time_s, rig.adc.conversions, rig.adc.unread
    status, problems, faults, unreported = rig.status(), [], 0, 0
    free_bytes = [status["heap_free"]]
    with tqdm(total=round(60 * minutes), unit="s", leave=False, disable=None) as progress:
        while not unreported and (not faults or time.monotonic() - began_s < 60 * minutes):
            faults += 1
            try:
                problems += _round(rig, faults - 1)
                status = rig.status()
            except InputError as problem:  # the figures so far are still worth having
                unreported = 1
                problems.append(f"at fault {faults}: {problem}")
            free_bytes.append(status["heap_free"])
            rig.adc.reads.clear()  # or they would fill this computer's memory
            progress.update(round(min(time.monotonic() - began_s, 60 * minutes)) - progress.n)
    figures = {
        "chip": rig.board.title,
        "wall_s": round(time.monotonic() - began_s),
        "emulated_s": round(rig.chip.time_s - first_s, 1),
        "samples": rig.adc.conversions - first_conversion,
        "faults": faults,
        "forced_collections": len(rig.free_bytes),
        "lost_samples": rig.adc.unread - first_unread,
        "lost_reports": unreported + status["lost_records"] + status["dropped_reports"],
        "restarts": rig.chip.restarts,
        "healthy_contact_openings": sum(not level for _, level in rig.edges["healthy"]),
        "heap_bytes": rig.heap_bytes,
    }
    return judged(figures | heap_trend(free_bytes), _LIMITS, problems + troubles(rig, status))
