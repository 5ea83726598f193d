"""A walk through a new build, from power to its contacts. Each step rests on those before it."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from relay21 import VERSION
from relay21.settings import Settings
from relay21_host.device import Report, text
from relay21_host.device.applied import Applied, metered_phasors
from relay21_host.device.client import Device
from relay21_host.frontend import CHANNELS, units_per_count

_MICROPYTHON = (1, 23), (1, 29)
_NAMES = [f"{name.upper()} (V{number})" for number, name in enumerate(CHANNELS, 1)]
_SETTLING_PROBES = 15  # of 0.1 s: the relay needs 512 good samples after a failure, and then arms
_RATE_ERROR = 0.2
# In counts, of 0.305 mV
_MOST_OFFSET = 200
_FLOATING_OFFSET = 3000  # an open input of the AD7606 rises to about 2 V
_MOST_NOISE = 10  # rms; the fault detector's default pickup is 82
_NOISE_SHARE = 0.002  # of a signal's peak, for a test set's drift from one cycle to the next
# Wider than an uncalibrated input's errors, and far narrower than a wrong wire's
_GAIN_ERROR = 0.05
_ANGLE_ERROR_DEG = 5
_FREQUENCY_ERROR_HZ = 0.2


@dataclass(frozen=True)
class Step:
    name: str
    found: str
    remedy: str | None = None  # None when the step has passed


def walk(device: Device, applied: Applied | None = None) -> Iterator[Step]:
    """It ends with the first step that fails."""
    last = _against_applied(device, applied) if applied else ()
    for step in itertools.chain(_software(device), _converter(device), _inputs(device), last):
        yield step
        if step.remedy:
            return


def _sentence(words: str) -> str:
    return words[0].upper() + words[1:]


def _software(device: Device) -> Iterator[Step]:
    status = device.status()
    release = tuple(map(int, status["micropython"].split(".")[:2]))
    known = _MICROPYTHON[0] <= release <= _MICROPYTHON[1]
    remedy = "Flash a release from {}.{} to {}.{}, and deploy again".format(*_MICROPYTHON[0], *_MICROPYTHON[1])
    yield Step("MicroPython", f"{status['micropython']} on the {status['board']}", None if known else remedy)
    current = status["version"] == VERSION and "self_test" in status
    yield Step("Firmware", f"relay21 {status['version']}", None if current else "Run `relay21 deploy` to update it")
    if status["failure"] in ("bad_settings", "self_test", "interrupt_error"):
        yield Step("Start", status["problem"], _sentence(text.remedy(status["failure"])))
    yield Step("Start", f"the settings are sound; self-test {text.self_test(status)}")


def _converter(device: Device) -> Iterator[Step]:
    for _ in range(_SETTLING_PROBES):
        rate, status = device.command("probe rate")["frames_per_s"], device.status()
        if status["mode"] not in ("starting", "failed"):
            break
    expected = 1e9 / status["period_ns"]
    found = f"{rate:.0f} conversions a second, of {expected:.0f}"
    failed = status["failure"] in ("adc_silent", "adc_stuck")
    wires = _probe_wires(device) if failed else {}
    if status["failure"] == "adc_silent" or abs(rate / expected - 1) > _RATE_ERROR:
        yield Step("ADC BUSY", found, _why_silent(wires))
    yield Step("ADC BUSY", found)
    if failed:
        yield Step("ADC data", "every frame is the same", _why_stuck(wires))
    yield Step("ADC data", "the frames change")
    if status["mode"] != "protecting":
        remedy = text.remedy(status["failure"]) if status["failure"] else "send `resume` on the console, or reset it"
        yield Step("Sampling", f"the relay is {status['mode']}", _sentence(remedy))
    yield Step("Sampling", text.sample_time(status))


def _probe_wires(device: Device) -> Report:
    wires = device.command("probe wires")
    device.command("reset")  # which gives the pins back to the driver
    return wires


def _why_silent(wires: Report) -> str:
    if not wires:
        return "BUSY pulses at the wrong rate. Keep the CONVST and BUSY wires under 15 cm, with a ground beside them"
    if wires["busy_driven"]:
        return (
            "BUSY is connected, but no conversion starts. Check the wire to CONVST, that CONVST A and B are joined, "
            "the RESET wire, and that STBY is high"
        )
    if wires["data_driven"]:
        return "Nothing drives the BUSY wire. Check that it goes from the module's BUSY to the pin in hw/README.md"
    return "Nothing drives BUSY or DB7. Check the module's 5 V, VIO and ground, and then the BUSY, DB7 and CS wires"


def _why_stuck(wires: Report) -> str:
    if wires["data_driven"]:
        return "DB7 is connected, but no bits move. Check the wire to RD/SCLK, and that PAR/SER is strapped high"
    return "Nothing drives the data wire while CS is low. Check the wires to DB7 and to CS"


def _listed(values: np.ndarray, form: str) -> str:
    return ", ".join(f"{name.upper()} {value:{form}}" for name, value in zip(CHANNELS, values, strict=True))


def _named(chosen: np.ndarray) -> str:
    return ", ".join(name for name, is_chosen in zip(_NAMES, chosen, strict=True) if is_chosen)


def _inputs(device: Device) -> Iterator[Step]:
    offsets, remedy = np.array(device.command("calibration")["mean_counts"]), None
    if floating := _named(abs(offsets) > _FLOATING_OFFSET):
        remedy = f"{floating}: an open input floats to about 2 V. Check its wire, its ground and the ±15 V supply"
    elif shifted := _named(abs(offsets) > _MOST_OFFSET):
        remedy = f"{shifted}: over {_MOST_OFFSET} counts. Check its ground, and then run `relay21 calibrate`"
    yield Step("Offset", _listed(offsets, "z.0f") + " counts", remedy)

    noise = np.array(device.command("probe noise")["noise_counts"])
    peaks = np.sqrt(2) * np.array(device.meter()["rms"]) / units_per_count(device.settings())
    noisy = _named(noise > _MOST_NOISE + _NOISE_SHARE * peaks)
    remedy = (
        f"{noisy}: over {_MOST_NOISE} counts. Hold any injection steady. Shorten the input's wires, and join the "
        "grounds at one point. If every channel is noisy, shorten the wires to DB7 and RD/SCLK"
    )
    yield Step("Noise", _listed(noise, ".1f") + " counts rms", remedy if noisy else None)


def _against_applied(device: Device, applied: Applied) -> Iterator[Step]:
    settings, meter = device.settings(), device.meter()
    true, measured = applied.phasors(settings), metered_phasors(meter)
    ratios = measured / true
    yield Step("Gain", _listed(100 * abs(ratios), ".1f") + " %", _why_wrong_gain(measured, true, settings))

    # Any one channel may be the wrong one, so the angles are taken from the channel that most others agree with.
    turned = [np.angle(ratios / reference, deg=True) for reference in ratios]
    errors = max(turned, key=lambda degrees: int(np.sum(abs(degrees) < _ANGLE_ERROR_DEG)))
    backwards = _named(abs(errors) > 180 - _ANGLE_ERROR_DEG)
    remedy = f"{backwards}: reversed against the others. Swap the two leads of each"
    yield Step("Polarity", f"{backwards or 'no channel'} reversed", remedy if backwards else None)
    yield Step("Rotation", _listed(errors, "+z.1f") + " degrees off", _why_wrong_angles(errors, settings))

    hz, found_hz = applied.hz or settings.frequency_hz, meter["frequency_hz"]
    if not settings["frequency.tracking"]:
        yield Step("Frequency", "not measured, because frequency.tracking is off")
        return
    remedy = f"It should be {hz:g} Hz. Check the test set and system.frequency_hz, or give --hz"
    yield Step("Frequency", f"{found_hz:.2f} Hz", remedy if abs(found_hz - hz) > _FREQUENCY_ERROR_HZ else None)


def _why_wrong_gain(measured: np.ndarray, true: np.ndarray, settings: Settings) -> str | None:
    gains = abs(measured / true)
    wrong = abs(gains - 1) > _GAIN_ERROR
    if not wrong.any():
        return None
    if (gains < _GAIN_ERROR).all():
        return "No channel has a signal. Switch the test set's outputs on, and check its ground"
    if (abs(gains / 2 - 1) < _GAIN_ERROR).all():
        return "Every channel reads double. Strap the module's RANGE pin high, for ±10 V"
    counts, expected = (abs(phasors) / units_per_count(settings) for phasors in (measured, true))
    crossed = wrong & (abs(counts / np.roll(expected, 3) - 1) < _GAIN_ERROR)
    if crossed[:3].any() and crossed[3:].any():
        return f"{_named(crossed)}: a voltage and a current have changed places. V1 to V6 take VA, VB, VC, IA, IB, IC"
    if dead := _named(gains < _GAIN_ERROR):
        return f"{dead}: no signal. Check its lead, its fuse, and its wire to the module"
    return (
        f"{_named(wrong)}: more than {100 * _GAIN_ERROR:g} % out. Check --volts and --amps against the test set, "
        "vt_ratio and ct_secondary_a in the settings, and that the input was built for that rating"
    )


def _why_wrong_angles(errors: np.ndarray, settings: Settings) -> str | None:
    wrong = abs(errors) > _ANGLE_ERROR_DEG
    if not wrong.any():
        return None
    steps = np.exp(1j * np.radians(errors[[1, 2, 4, 5]] - errors[[0, 1, 3, 4]]))
    if (abs(np.angle(steps / steps[0], deg=True)) < 2 * _ANGLE_ERROR_DEG).all():
        if abs(np.angle(steps[0], deg=True)) > 90:
            rotation = settings["system.phase_rotation"]
            return f"The phases do not turn as {rotation}. Swap two phases, or change system.phase_rotation"
        return "The currents are all turned against the voltages. Check --lag, and that IA is the current of VA's phase"
    if (abs(abs(errors[wrong]) - 120) < _ANGLE_ERROR_DEG).all():
        return f"{_named(wrong)}: on another phase. V1 to V6 take VA, VB, VC, IA, IB, IC"
    return f"{_named(wrong)}: more than {_ANGLE_ERROR_DEG} degrees out. Check its leads and its filter's capacitors"
