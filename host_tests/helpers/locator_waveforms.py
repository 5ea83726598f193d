"""Waveforms made from the exact network's phasors, with the troubles of real records, and fed to a real relay."""

import math
from array import array

import numpy as np

from relay21.fault.phasors import measure
from relay21.relay import Relay

LEAD_IN_CYCLES = 18
FINE = 8  # steps of the CT model in one sample


class Fault:
    """One end's primary waveforms. Times are in cycles from the inception; the line is dead after `cycles`.

    `then` is a later stage of the fault: its start and its phasors.
    """

    def __init__(
        self, before, during, hz=50, cycles=4.0, offset_cycles=1.5, ringing=0.0, ct_knee=None, ct_phase=3, then=None
    ):
        self.hz = hz
        self.times = np.arange(-LEAD_IN_CYCLES - 3, cycles + 3, 1 / (32 * FINE))
        times = self.times[:, None]
        after = np.maximum(times, 0)
        turning = np.exp(2j * np.pi * times)
        jump = np.real(np.array(before) - np.array(during))
        offset = jump * np.exp(-after / offset_cycles) * [0, 0, 0, 1, 1, 1]
        ring = ringing * abs(jump) * np.exp(-after / 2) * np.sin(2 * np.pi * 3.4 * after)
        self.values = np.where(times < 0, np.real(before * turning), np.real(during * turning) + offset + ring)
        if then:
            self.values += (times >= then[0]) * np.real((np.array(then[1]) - during) * turning)
        if ct_knee:
            self.values[:, ct_phase] = saturated(self.values[:, ct_phase], ct_knee * abs(during[ct_phase]))
        for phase in range(3):  # each pole opens at its current's zero
            zeros = np.flatnonzero((np.diff(np.sign(self.values[:, 3 + phase])) != 0) & (self.times[1:] > cycles))
            self.values[zeros[0] + 1 :, [phase, 3 + phase]] = 0

    def at(self, seconds):
        position = (seconds * self.hz - self.times[0]) * 32 * FINE
        n = min(int(position), len(self.times) - 3)
        a, b, c, d = self.values[n - 1 : n + 3]
        x = min(position - n, 1)
        return b + x * (c - a + x * (2 * a - 5 * b + 4 * c - d + x * (3 * (b - c) + d - a))) / 2


def saturated(primary, knee_amps):
    """The secondary of a CT on a resistive burden, which carries a steady `knee_amps` just short of saturation."""
    step, knee = 2 * math.pi / (32 * FINE), knee_amps
    secondary, flux = [], 0.0
    for current in primary:
        for _ in range(4):
            magnetising = 0.05 * knee * (flux / knee) ** 15
            flux += step / 4 * (current - magnetising)
        secondary.append(current - magnetising)
    return secondary


def frames(relay, settings, fault, noise_counts=0.0, seed=0):
    """Offset-binary frames, at the instants that the relay asks for."""
    rng = np.random.default_rng(seed)
    scales = np.repeat([settings.volts_per_count, settings.amps_per_count], 3)
    seconds = -LEAD_IN_CYCLES / fault.hz
    while seconds * fault.hz < fault.times[-4]:
        counts = np.rint(fault.at(seconds) / scales + rng.normal(0, noise_counts, 6))
        yield array("H", (np.clip(counts, -32768, 32767).astype(int) + 0x8000).tolist())
        seconds += relay.period_ns * 1e-9


def first_event(settings, fault, **noise):
    relay = Relay(settings)
    for frame in frames(relay, settings, fault, **noise):
        relay.ring.push(frame)
        relay.step()
    relay.flush()
    return relay.poll()


def faults(grid, kind, d, ohms, **troubles):
    """The local and the remote end's waveforms."""
    ends = zip(grid.solve(), grid.solve([(kind, d, ohms)]), strict=True)
    return [Fault(before, during, grid.hz * grid.off_nominal, **troubles) for before, during in ends]


def measured(settings, fault, **noise):
    return measure(first_event(settings, fault, **noise), settings)
