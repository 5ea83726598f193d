"""Time and memory of the deployed firmware on the emulated Pico."""

from typing import Any

from relay21_host.bench.shot import FAULTS
from relay21_host.benchmark.linked_rig import LinkedRig
from relay21_host.device import Report
from relay21_host.emulator.stack import STACK_BYTES, StackGauge

LIMITS = {
    "worst_us": 200,
    "worst_with_cache_us": 260,
    "lost_samples": 0,
    "allocated_bytes": 0,
    "location_ms": 2000,  # from two ends, with the joint fit
    "two_ended_trip_ms": 200,
    "stack_bytes": STACK_BYTES,
}
DEFAULTS_WORST_US = 170
ONE_ENDED_MS = 500
_WITH_DEFAULTS = {"worst_us": DEFAULTS_WORST_US, "location_ms": ONE_ENDED_MS}
GOAL_US = 130  # a quarter of the period at 60 Hz
LEAST_FREE_BYTES = 40_000
PYBOARD_HEAP_BYTES = 100_000
SOAK_FAULTS = 20
_DISTANCE_TOLERANCE_PU = 0.02  # only to show that the report is of this fault


def measure(heap_bytes: int | None = None, every_element: bool = True) -> dict[str, Any]:
    """Two faults, and with the link a faint third. The first has console traffic and forced garbage collection. The
    second gives the location time and the stack. The sample times cover them all. A last fault is timed
    with the flash cache.

    `heap_bytes` is all that is free when main.py starts.
    """
    rig = LinkedRig(every_element, heap_bytes)
    rig.stopwatch.restart()
    first = rig.fault("AG", 0.7, chatter=True)
    rig.stopwatch.gauge = gauge = StackGauge(rig.pico)
    second = rig.fault("BCG", 0.4)
    rig.stopwatch.gauge = None
    two_ended_ms = rig.two_ended_trip_ms() if every_element else None
    figures, status = rig.timing(), rig.status()
    figures |= {
        "goal_us": GOAL_US,
        "worst_with_cache_us": rig.worst_with_cache_us(),
        "heap_bytes": heap_bytes,
        "peak_heap_bytes": rig.heap_bytes - min(rig.free_bytes),
        "least_heap_bytes": rig.heap_bytes - max(rig.free_bytes),
        "collections": len(rig.free_bytes),
        "location_ms": second["location_ms"],
        "location_method": second["method"],
        "two_ended_trip_ms": two_ended_ms,
        "main_stack_bytes": gauge.main_bytes,
        "interrupt_stack_bytes": gauge.interrupt_bytes,
        "stack_bytes": gauge.main_bytes + gauge.interrupt_bytes,
        "micropython": status["micropython"],
    }
    problems = troubles(rig, status) + misses(first, "AG", 0.7) + misses(second, "BCG", 0.4)
    if every_element and two_ended_ms is None:
        problems.append("the two-ended zone did not trip")
    return judged(figures, LIMITS if every_element else LIMITS | _WITH_DEFAULTS, problems)


def soak(
    is_compact: bool = False, faults: int = SOAK_FAULTS, heap_bytes: int | None = None, chip: str = "pico"
) -> dict[str, Any]:
    """Faults of every type along the line, one after another, and the heap that is then free.

    The full build has every element and the link, and must keep every report. The compact one has the default elements
    and a pyboard's heap. Each of its reports must be made and read, but it may then give up the older ones.
    """
    rig = LinkedRig(not is_compact, heap_bytes or (PYBOARD_HEAP_BYTES if is_compact else None), is_compact, chip)
    rig.stopwatch.stop()  # it takes a good part of the emulator's time
    rig.status()
    problems, slowest_ms = [], 0
    for number in range(faults):
        kind, distance_pu = FAULTS[3 * number % len(FAULTS)], 0.25 + 0.07 * (number % 7)
        report = rig.fault(kind, distance_pu)
        problems += misses(report, kind, distance_pu)
        slowest_ms = max(slowest_ms, report["location_ms"])
    status = rig.status()
    figures = {
        "faults": faults,
        "heap_bytes": rig.heap_bytes,
        "free_at_start_bytes": rig.free_bytes[0],
        "free_bytes": status["heap_free"],
        "reports_held": status["unsaved"],
        "dropped_reports": status["dropped_reports"],
        "lost_records": status["lost_records"],
        "lost_samples": rig.adc.unread,
        "location_ms": slowest_ms,
    }
    limits = {"lost_records": 0, "lost_samples": 0}
    if not is_compact:
        limits |= {"dropped_reports": 0, "location_ms": LIMITS["location_ms"]}
        if status["heap_free"] < LEAST_FREE_BYTES:
            problems.append(f"free_bytes is {status['heap_free']}, under {LEAST_FREE_BYTES}")
    return judged(figures, limits, problems + troubles(rig, status))


def misses(report: Report, kind: str, distance_pu: float) -> list[str]:
    found = report["distance_pu"]
    if report["refused"]:
        return [f"fault {report['id']} was located from one end: {report['warnings'][0]}"]
    if report["fault_type"] == kind and found is not None and abs(found - distance_pu) < _DISTANCE_TOLERANCE_PU:
        return []
    return [f"fault {report['id']}, {kind} at {distance_pu:.2f}, was reported as {report['fault_type']} at {found}"]


def troubles(rig: LinkedRig, status: Report) -> list[str]:
    problems = [name for name, count in status["failures"].items() if count] + list(rig.adc.violations)
    if status["problem"]:
        problems.append(status["traceback"] or status["problem"])
    if status["link"] and status["link"]["state"] != "up":
        problems.append(f"the link is {status['link']['state']}")
    return problems


def judged(figures: dict[str, Any], limits: dict[str, int], problems: list[str]) -> dict[str, Any]:
    over = [f"{name} is {figures[name]}, over {most}" for name, most in limits.items() if (figures[name] or 0) > most]
    return figures | {"limits": limits, "problems": problems + over}
