"""How long the simulator takes over half a second, with both relays in the loop."""

import time
from typing import Any

from relay21_host.simulate import parse_scenario, simulate
from relay21_host.simulate.engine import load_dpsim
from relay21_host.simulate.tables import changed, read_tables

TARGET_S = 10
_SCENARIO = "pereira-zanetta"  # the example with the most line sections


def measure() -> dict[str, Any]:
    """Raises InputError when DPsim is not installed."""
    load_dpsim()
    tables = changed(read_tables(_SCENARIO), _SCENARIO, {"simulation.duration_ms": 500})
    wall_s, cpu_s = time.perf_counter(), time.process_time()
    run = simulate(parse_scenario(tables, _SCENARIO))
    return {
        "scenario": _SCENARIO,
        "simulated_s": run.scenario.duration_ms / 1000,
        "wall_s": round(time.perf_counter() - wall_s, 2),
        "cpu_s": round(time.process_time() - cpu_s, 2),
        "target_s": TARGET_S,
        "breakers_opened": list(run.summary["breakers"].values()).count("open"),
    }
