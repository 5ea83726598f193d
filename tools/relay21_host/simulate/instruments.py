"""What stands between the line and a relay or recorder: CTs and CVTs."""

import math

import numpy as np

from relay21_host.simulate.circuit import EARTH, STEP_S, Block, Phasors, Real

_SATURATED_S = 0.3e-3  # a saturated core's inductance over the burden's resistance

# Per unit of the burden's resistance: the divider's reactance, which the tuning reactor equals; the reactance across
# the burden; and the resistor and the tank's reactance of a tuned ferroresonance damper, if there is one.
_CVTS = {"passive": (0.06, 6.0, math.inf, 1.0), "active": (0.05, 3.0, 0.12, 0.12)}
VT_KINDS = ("ideal", *_CVTS)


def cvt(kind: str, node: str, nominal_hz: float) -> tuple[Block, Real]:
    """A block that draws no current, and the matrix that turns its states into the CVT's three output voltages.

    The states of a phase are the divider's voltage, the reactor's current, the current of the shunt reactance, and
    the voltage and current of the damper's tank. The gain is exactly 1 at the nominal frequency.
    """
    tuning, shunt, damper_ohms, tank = _CVTS[kind]
    divider_v, reactor_i, shunt_i, tank_v, tank_i = np.eye(5)
    output = (reactor_i - shunt_i + tank_v / damper_ohms) / (1 + 1 / damper_ohms)
    damper_i = (output - tank_v) / damper_ohms
    rows = [
        tuning * reactor_i,
        -(divider_v + output) / tuning,
        output / shunt,
        tank * (damper_i - tank_i),
        tank_v / tank,
    ]
    order = 3 if math.isinf(damper_ohms) else 5
    omega, phases = 2 * math.pi * nominal_hz, np.eye(3)
    a = np.kron(phases, omega * np.array(rows)[:order, :order])
    b = np.kron(phases, omega / tuning * reactor_i[:order, None])
    return Block([(node, EARTH)], a, b, np.zeros((3, 3 * order)), np.zeros((3, 3))), np.kron(phases, output[:order])


class CurrentTransformers:
    """Three cores with a sharp knee and a resistive burden. Flux is per unit of the knee's."""

    def __init__(self, limit_a: float, remanence: float, nominal_hz: float, first: Phasors) -> None:
        """`limit_a` is the symmetrical rms current that just saturates; `first` the currents at the first step."""
        self._flux_per_amp = 2 * math.pi * nominal_hz * STEP_S / (math.sqrt(2) * limit_a)
        self._flux = remanence + first.imag / (math.sqrt(2) * limit_a)
        self.saturated = False

    def transform(self, amps: Real) -> None:
        """Take the magnetising current out of the next rows of primary current, in place."""
        flux = self._flux + self._flux_per_amp * amps.cumsum(axis=0)
        for phase in np.flatnonzero(abs(flux).max(axis=0) > 1):
            flux[-1, phase] = self._saturate(amps[:, phase], float(self._flux[phase]))
        self._flux = flux[-1]

    def _saturate(self, amps: Real, flux: float) -> float:
        lost = STEP_S / (STEP_S + _SATURATED_S)  # of the flux beyond the knee, in one implicit step
        for at, primary in enumerate(amps.tolist()):
            flux += self._flux_per_amp * primary
            if abs(flux) > 1:
                excess = lost * (flux - math.copysign(1, flux))
                flux -= excess
                amps[at] = primary - excess / self._flux_per_amp
                self.saturated = True
        return flux
