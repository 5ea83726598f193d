"""The FMU's model. A copy of this file runs inside the importing simulator, on the relay21 that is installed there."""

import atexit
import contextlib
import ctypes
import json
import math
import os
import sys
from functools import partial
from pathlib import Path
from typing import Any

from pythonfmu import Boolean, DefaultExperiment, Fmi2Causality, Fmi2Initial, Fmi2Slave, Fmi2Variability, Real
from pythonfmu.enums import Fmi2Status

from relay21 import VERSION
from relay21.settings import Settings
from relay21_host.stream import StreamingRelay

UNKNOWN = -1.0  # a distance; NaN would stop most solvers

_ANALOGUE_INPUTS = {
    **{f"v{phase}": f"Phase {phase.upper()} to earth, in primary volts" for phase in "abc"},
    **{f"i{phase}": f"Phase {phase.upper()} into the line, in primary amperes" for phase in "abc"},
}
_BINARY_INPUTS = {
    **{f"closed_{pole}": f"Pole {pole.upper()} of the breaker is closed. Optional" for pole in "abc"},
    "permit_received": "The far end's permissive signal. Optional",
}
_BINARY_OUTPUTS = {
    "trip": "A trip of any pole",
    **{f"trip_{pole}": f"Trip pole {pole.upper()}" for pole in "abc"},
    "close": "Close the breaker",
    "pickup": "An element sees a fault",
    "permit": "The permissive signal for the far end",
    "alarm": "Loss of potential",
    "lockout": "Reclosing is locked out",
    "armed": "The relay has started, and can trip",
    "located": "The distances are known",
}


def _release(library: Path) -> None:
    """PythonFMU 0.7 frees its state twice if it is still loaded at exit, which can abort a finished simulation."""
    with contextlib.suppress(OSError, AttributeError):
        ctypes.CDLL(str(library), os.RTLD_NOLOAD).finalizePythonInterpreter()


class Relay21(Fmi2Slave):
    version = VERSION
    default_experiment = DefaultExperiment(start_time=0.0, stop_time=0.5, step_size=1e-4)

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        if sys.platform == "linux" and sys.orig_argv:  # the importing program is Python itself, as FMPy is
            atexit.register(_release, Path(self.resources).parent / "binaries" / "linux64" / "Relay21.so")
        held = json.loads(Path(self.resources, "relay21.json").read_text(encoding="utf-8"))
        self.description = f"The relay21 distance relay, with the settings of {held['source']}"
        self._relay = StreamingRelay(Settings(held["settings"]))
        self._stop_s, self._warned = math.inf, 0
        self._values: dict[str, Any] = {}

        line = self._relay.settings
        distances = {
            "distance": f"To the latest fault located, in {line['line.unit']}; -1 until then",
            "distance_pu": "The same, per unit of the line",
        }
        output = {"causality": Fmi2Causality.output, "initial": Fmi2Initial.exact}
        discrete = {"variability": Fmi2Variability.discrete}
        self._declare(Real, _ANALOGUE_INPUTS, 0.0, causality=Fmi2Causality.input)
        self._declare(Boolean, _BINARY_INPUTS, False, causality=Fmi2Causality.input, **discrete)
        self._declare(Boolean, _BINARY_OUTPUTS, False, **output, **discrete)
        self._declare(Real, distances, UNKNOWN, **output, **discrete)

    def _declare(self, kind: Any, meanings: dict[str, str], start: float, **attributes: Any) -> None:
        for name, meaning in meanings.items():
            self._values[name] = start
            access = {"getter": partial(self._values.get, name), "setter": partial(self._values.__setitem__, name)}
            self.register_variable(kind(name, description=meaning, **access, **attributes))

    def setup_experiment(self, start_time: float, stop_time: float | None = None, tolerance: Any = None) -> None:
        self._stop_s = stop_time if stop_time is not None and stop_time > start_time else math.inf

    def do_step(self, current_time: float, step_size: float) -> bool:
        """The inputs are those of `current_time`. An error stops the simulation, with its text in the log."""
        values, relay = self._values, self._relay
        relay.set_breaker([values[f"closed_{pole}"] for pole in "abc"])
        relay.permit_received = values["permit_received"]
        values.update(relay.feed(current_time, [values[name] for name in _ANALOGUE_INPUTS])._asdict())

        is_last = current_time + step_size * (1 + 1e-6) >= self._stop_s
        for event in relay.finish() if is_last else relay.events:
            if event["distance"] is not None:
                values.update(located=True, distance=event["distance"], distance_pu=event["distance_pu"])
        for warning in relay.warnings[self._warned :]:
            self.log(warning, Fmi2Status.warning)
            self._warned += 1
        return True
