"""One pass through a scenario: the plant and both relays, in time order."""

import math
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from relay21 import bus
from relay21_host import frontend
from relay21_host.frontend.anti_alias import AntiAlias
from relay21_host.records import Waveforms
from relay21_host.replay.summary import summarise
from relay21_host.simulate.circuit import STEP_S, Real
from relay21_host.simulate.plant import LEAD_IN_STEPS, Plant
from relay21_host.simulate.scenario import ALL_POLES, ENDS, Scenario
from relay21_host.simulate.switchgear import Breaker
from relay21_host.simulate.terminal import Terminal

FORMAT_VERSION = 1
EPOCH = datetime(2000, 1, 1)  # time 0, in the records' time stamps
_RECORDER_CORNER = 0.3  # of its sampling rate
_RECORDED_FLAGS = {"PICKUP": bus.PICKUP, "TRIP": bus.TRIP, "CLOSE": bus.CLOSE, "LOCKOUT": bus.LOCKOUT}
_BREAKER_STATES = {ALL_POLES: "closed", 0: "open"}
_POLE_TRIPS = {"A": bus.TRIP_A, "B": bus.TRIP_B, "C": bus.TRIP_C}


@dataclass
class Run:
    """`local` and `remote` are what each end's instruments gave; `status` holds its contacts, sample by sample.

    `summary` is what `relay21 simulate --json` prints, and `truth` is one of its keys.
    """

    scenario: Scenario
    local: Waveforms
    remote: Waveforms
    status: dict[str, dict[str, NDArray[np.bool_]]]
    summary: dict[str, Any]

    @property
    def truth(self) -> dict[str, Any]:
        return dict(self.summary["truth"])


def simulate(scenario: Scenario) -> Run:
    plant = Plant(scenario)
    terminals = {name: Terminal(plant, name) for name in ENDS} if scenario.closed_loop else {}
    if terminals:
        _close_the_loop(plant, *terminals.values())
    plant.advance(plant.steps)

    waveforms = {name: _record(plant, name) for name in ENDS}
    status = {name: _status(plant, name, terminals.get(name), waveforms[name]) for name in ENDS}
    summary: dict[str, Any] = {
        "version": FORMAT_VERSION,
        "truth": _truth(plant),
        "sequence": sorted(plant.sequence, key=lambda entry: entry["time_ms"]),
        "breakers": {
            name: _BREAKER_STATES.get(breaker.live, "partly open") for name, breaker in plant.breakers.items()
        },
        "poles": {name: _poles(plant.breakers[name], terminals.get(name)) for name in ENDS},
        "relays": _verdicts(terminals) if terminals else None,
        "warnings": list(scenario.warnings),
    }
    for name, terminal in terminals.items():
        if terminal.relay.clipped:
            summary["warnings"].append(f"The {name} relay's ADC clipped: check its CT ratio against the fault level.")
    return Run(scenario, waveforms["local"], waveforms["remote"], status, summary)


def _close_the_loop(plant: Plant, local: Terminal, remote: Terminal) -> None:
    channel_s = plant.scenario.channel_ms / 1000
    while True:
        due, other = (local, remote) if local.sampled.next_s <= remote.sampled.next_s else (remote, local)
        if due.next_step > plant.steps:
            return
        plant.advance(due.next_step)
        due.sample(permitted=bool(other.flags_at(due.sampled.next_s - channel_s) & bus.PERMIT))


def _record(plant: Plant, name: str) -> Waveforms:
    end, signals = plant.scenario.ends[name], plant.bays[name].measure(plant.steps)
    values: Real = signals[LEAD_IN_STEPS:]
    if end.record_hz:
        # The recorder's clock is corrected for its filter, so that the true inception holds in every record.
        corner_hz = _RECORDER_CORNER * end.record_hz
        times_s = np.arange(-LEAD_IN_STEPS, plant.steps + 1, dtype=np.float64) * STEP_S
        recorder, delay_s = AntiAlias(times_s, signals, corner_hz), frontend.DELAY_S * frontend.CORNER_HZ / corner_hz
        values = np.array([recorder.read(time_s) for time_s in np.arange(delay_s, times_s[-1], 1 / end.record_hz)])
    return Waveforms(
        values=values,
        rate_hz=end.record_hz or round(1 / STEP_S),
        source=Path(f"{name}.cfg"),
        start=EPOCH + timedelta(milliseconds=end.clock_ms),
    )


def _status(plant: Plant, name: str, terminal: Terminal | None, record: Waveforms) -> dict[str, NDArray[np.bool_]]:
    times_s = np.arange(len(record.values)) / record.rate_hz
    changes_s, poles = zip(*plant.breakers[name].history, strict=True)
    conducting = np.array(poles)[np.searchsorted(changes_s, times_s, "right") - 1]
    status = {f"POLE {phase} CLOSED": conducting[:, at] for at, phase in enumerate("ABC")}
    if terminal:
        flags = terminal.flag_history(times_s)
        status |= {label: flags & flag != 0 for label, flag in _RECORDED_FLAGS.items()}
        status |= {f"TRIP {phase}": flags & flag != 0 for phase, flag in _POLE_TRIPS.items()}
    return status


def _poles(breaker: Breaker, terminal: Terminal | None) -> dict[str, Any]:
    """When each pole was tripped, stopped conducting and closed, and whether it is closed at the end."""
    poles = {}
    for at, (phase, flag) in enumerate(_POLE_TRIPS.items()):
        changes = [(when, now[at]) for (_, was), (when, now) in pairwise(breaker.history) if was[at] != now[at]]
        times_s = {
            "trip_ms": terminal.rises_s(flag) if terminal else [],
            "open_ms": [when for when, closed in changes if not closed],
            "close_ms": [when for when, closed in changes if closed],
        }
        poles[phase] = {
            **{key: [round(1000 * when, 3) for when in times] for key, times in times_s.items()},
            "closed": bool(breaker.poles.conducting[at]),
        }
    return poles


def _truth(plant: Plant) -> dict[str, Any]:
    """The top level describes the first fault on the line, with the keys and meanings of `relay21 replay --json`."""
    scenario = plant.scenario
    faults: list[dict[str, Any]] = [
        {
            "fault_type": fault.type.replace("ABCG", "ABC"),
            "distance_pu": fault.position_pu,
            "distance": round(fault.position_pu * scenario.settings["line.length"], 6),
            "fault_resistance_ohm": fault.resistance_ohm,
            "inception_ms": round(1000 * inception_s, 3),
            "circuit": fault.circuit,
            "on_line": fault.on_line,
            **({"final_resistance_ohm": fault.final_resistance_ohm} if fault.final_resistance_ohm else {}),
        }
        for fault, inception_s in zip(scenario.faults, plant.inceptions_s, strict=True)
    ]
    faults.sort(key=lambda fault: fault["inception_ms"])
    first = next((fault for fault in faults if fault["on_line"]), {})
    keys = ("fault_type", "distance_pu", "distance", "fault_resistance_ohm", "inception_ms")
    return {
        "version": FORMAT_VERSION,
        **{key: first.get(key) for key in keys},
        "unit": scenario.settings["line.unit"],
        "frequency_hz": scenario.frequency_hz,
        "sir": {name: round(scenario.sir(name), 4) for name in ENDS},
        "ct_saturated": {name: bool(bay.cts and bay.cts.saturated) for name, bay in plant.bays.items()},
        "faults": faults,
    }


def _verdicts(terminals: dict[str, Terminal]) -> dict[str, Any]:
    """Each relay's answer as `relay21 replay --remote` gives it, and the distance that it finds by itself."""
    events = {name: terminal.finish() for name, terminal in terminals.items()}
    verdicts = {}
    for name, other in (ENDS, ENDS[::-1]):
        terminal = terminals[name]
        alone = summarise(events[name], None, terminal.relay.session.locate, None)
        verdicts[name] = summarise(events[name], events[other], terminal.relay.session.locate, None) | {
            "one_ended": {key: alone[key] for key in ("distance_pu", "band_pu", "patrol_pu", "patrol_cause", "method")},
            "lockout": bool(terminal.flags_at(math.inf) & bus.LOCKOUT),
        }
    return verdicts
