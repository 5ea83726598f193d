"""Instructions a sample on the emulated STM32."""

from typing import Any

from relay21_host.benchmark.board import judged, misses, troubles
from relay21_host.benchmark.linked_rig import LinkedRig

_LIMITS = {"lost_samples": 0, "allocated_bytes": 0}


def measure(every_element: bool, chip: str = "stm32") -> dict[str, Any]:
    """Over two faults, the first with console traffic and forced garbage collection."""
    rig = LinkedRig(every_element, chip=chip)
    rig.stopwatch.restart()
    first, second = rig.fault("AG", 0.7, chatter=True), rig.fault("BCG", 0.4)
    figures, status = rig.timing(), rig.status()
    figures |= {
        "location_ms": second["location_ms"],
        "heap_bytes": rig.heap_bytes,
        "free_bytes": status["heap_free"],
        "micropython": status["micropython"],
    }
    return judged(figures, _LIMITS, troubles(rig, status) + misses(first, "AG", 0.7) + misses(second, "BCG", 0.4))
