"""The error budget, from part tolerances and ADC steps to distance: `python -m hw.budget`.

Each trial builds six channels with every part drawn evenly from its tolerance, samples a fault through them, and hands
the phasors to the firmware's own Eq. 13. The error is the change from the answer for exact phasors.
"""

import cmath
import math
from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from hw.channel import CHANNELS, Channel
from hw.parts import ADC_NOISE_V, ADC_RANGE_V, ISOLATOR_NOISE
from relay21.fault.takagi import Takagi
from relay21.settings import RATED_CURRENT_COUNTS, Settings
from relay21_host.bench.network import Network
from relay21_host.bench.shot import FAULTS, Shot
from relay21_host.frontend import units_per_count

SYSTEM = Settings(
    {
        "system": {"frequency_hz": 60, "voltage_kv": 400, "vt_ratio": 3636.36, "ct_ratio": 2000, "ct_secondary_a": 1},
        "line": {"length": 120, "z1_ohm": [3.3, 37.8], "z0_ohm": [33, 123.2]},
    }
)
_PLACE_OHM = 0.75 * SYSTEM["line.z1_ohm"]
SHOTS = {
    "AG solid": Shot("AG", _PLACE_OHM, 100),
    "BC solid": Shot("BC", _PLACE_OHM, 100),
    "AG solid, SIR 10": Shot("AG", _PLACE_OHM, 100, sir=10),
    "AG 50 ohm, loaded": Shot("AG", _PLACE_OHM, 100, resistance_ohm=50, load_pu=0.5),
    "AG 1100 ohm": Shot("AG", _PLACE_OHM, 100, resistance_ohm=1100),  # a tenth of rated current
}
# What calibration leaves: the test set's own error, and drift afterwards.
REFERENCE_GAIN = 0.0005
REFERENCE_DEG = 0.02
DRIFT_K = 10
_WINDOW = np.exp(2j * np.pi * np.arange(64) / 32)  # two cycles


@dataclass(frozen=True)
class Build:
    name: str
    inputs: tuple[str, str] | None  # voltage and current channels; None for perfect, silent ones
    calibrated: bool = False
    bits: int = 16


BUILDS = (
    Build("16-bit steps alone", None),
    Build("12-bit steps alone", None, bits=12),
    Build("low-level", ("low-level", "low-level")),
    Build("low-level, calibrated", ("low-level", "low-level"), True),
    Build("isolated 1 A", ("63.5 V", "1 A")),
    Build("isolated 1 A, calibrated", ("63.5 V", "1 A"), True),
    Build("isolated 5 A", ("63.5 V", "5 A")),
    Build("isolated 5 A, calibrated", ("63.5 V", "5 A"), True),
    Build("isolated 5 A, calibrated, 12 bits", ("63.5 V", "5 A"), True, 12),
)


def step_percent(bits: int, peak_pu: float) -> float:
    """One step of the converter, as a percentage of a current's peak. 1 per unit is the peak of rated current."""
    return 100 * 2 ** (16 - bits) / (RATED_CURRENT_COUNTS * peak_pu)


def sensitivities(channel: Channel) -> dict[str, tuple[float, float]]:
    """What each part does at the end of its tolerance: gain in percent, angle in degrees."""
    nominal = channel.nominal
    base = channel.response(SYSTEM.frequency_hz, nominal)
    found = {}
    for name, quantity in channel.quantities.items():
        ratio = (
            channel.response(SYSTEM.frequency_hz, nominal | {name: quantity.value * (1 + quantity.tolerance)}) / base
        )
        found[name] = (abs(abs(ratio) - 1) * 100, abs(math.degrees(cmath.phase(ratio))))
    return found


def _built(channel: Channel, calibrated: bool, random: np.random.Generator) -> complex:
    parts = channel.quantities
    cold = {name: q.value * (1 + q.tolerance * random.uniform(-1, 1)) for name, q in parts.items()}
    warm = {name: cold[name] * (1 + q.drift_ppm * 1e-6 * DRIFT_K * random.uniform(-1, 1)) for name, q in parts.items()}
    response = channel.response(SYSTEM.frequency_hz, warm)
    if not calibrated:
        return response
    gain, angle = random.uniform(-1, 1, 2) * (REFERENCE_GAIN, math.radians(REFERENCE_DEG))
    return response / channel.response(SYSTEM.frequency_hz, cold) * cmath.rect(1 + gain, angle)


def _noise_counts(channel: Channel) -> float:
    volts = ADC_NOISE_V
    if channel.kind != "low-level":
        values = channel.nominal
        volts = math.hypot(
            volts, ISOLATOR_NOISE * values["iso_linear_v"] * values["iso_gain"] * values["R32"] / values["R30"]
        )
    return volts / ADC_RANGE_V * 32767


def _distance(fault: np.ndarray, prefault: np.ndarray, loop: int, takagi: Takagi) -> float:
    words = [array("i", np.rint(phasors * 256).view(float).astype(int).tolist()) for phasors in (fault, prefault)]
    return takagi.distance(words[0], words[1], loop, 31_250_000 // SYSTEM.frequency_hz) / 65536


def distance_errors(build: Build, trials: int, seed: int = 1) -> np.ndarray:
    """In percent of the line: a row for each trial, a column for each of SHOTS."""
    random = np.random.default_rng(seed)
    takagi = Takagi(SYSTEM)
    channels = [CHANNELS[name] for name in build.inputs or () for _ in range(3)]
    noise = np.array([_noise_counts(channel) for channel in channels] or [0] * 6)
    per_count = units_per_count(SYSTEM)
    networks = [Network(SYSTEM, shot) for shot in SHOTS.values()]
    step = 2 ** (16 - build.bits)
    errors = np.empty((trials, len(networks)))
    for trial in range(trials):
        gains = np.array([_built(channel, build.calibrated, random) for channel in channels] or [1] * 6)
        gains = gains * cmath.rect(1, random.uniform(0, 2 * math.pi))  # where in the cycle the samples fall
        offset = random.uniform(0, step, 6)  # the DFT rejects an offset, but it moves the steps
        for column, network in enumerate(networks):
            exact = [network.fault_phasors / per_count, network.prefault_phasors / per_count]
            waves = [np.outer(_WINDOW, p * gains).real + offset + random.normal(0, noise, (64, 6)) for p in exact]
            seen = [_WINDOW.conj() @ (np.rint(wave / step) * step) / 32 for wave in waves]
            loop = FAULTS.index(network.shot.fault)
            errors[trial, column] = _distance(seen[0], seen[1], loop, takagi) - _distance(
                exact[0], exact[1], loop, takagi
            )
    return 100 * errors


def _table(title: str, heading: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [heading, ["---"] * len(heading), *rows]
    return f"{title}\n\n" + "".join(f"| {' | '.join(line)} |\n" for line in lines)


def _tolerance_row(channel: Channel) -> list[str]:
    found = sensitivities(channel)
    row = [channel.name]
    for axis in (0, 1):
        worst = max(found, key=lambda name: found[name][axis])
        row += [f"{sum(pair[axis] for pair in found.values()):.2f}", f"{worst}: {found[worst][axis]:.2f}"]
    return row


def report(trials: int = 1000) -> str:
    levels = {"20, fully offset": 40, "20": 20, "1": 1, "0.1": 0.1}
    tables = (
        _table(
            "One channel at 60 Hz, with every part at the worse end of its tolerance:",
            ["Input", "Gain, ± %", "Largest share", "Angle, ± degrees", "Largest share"],
            [_tolerance_row(CHANNELS[name]) for name in ("low-level", "63.5 V", "1 A", "5 A")],
        ),
        _table(
            "One ADC step, in percent of the current's peak:",
            ["Current, times rated", "12 bits", "16 bits"],
            [[name, *(f"{step_percent(bits, pu):.3g}" for bits in (12, 16))] for name, pu in levels.items()],
        ),
        _table(
            f"Distance error in percent of the line, for a fault at 75 %, that 95 % of {trials} builds stay within:",
            ["Build", *SHOTS],
            [
                [b.name, *(f"{e:.2f}" for e in np.percentile(abs(distance_errors(b, trials)), 95, axis=0))]
                for b in BUILDS
            ],
        ),
    )
    return "\n".join(tables)


if __name__ == "__main__":
    print(report(), end="")
