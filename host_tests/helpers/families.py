"""Seeded random events for the simulator, in families, and the protection figures of docs/figures.md.

python -m host_tests.helpers.families times
python -m host_tests.helpers.families counts --cases 50 --seed 1
"""

import argparse
import itertools
import math
import random
import statistics

from host_tests.helpers.scenarios import example
from relay21_host.simulate import parse_scenario, simulate
from relay21_host.simulate.sweep import sweep

EARTH_FAULTS = ("AG", "BG", "CG")
TYPES = (*EARTH_FAULTS * 2, "AB", "BC", "CA", "ABG", "BCG", "CAG", "ABC")
KILOVOLTS = 230
MOST_CYCLES, MOST_CYCLES_IN_A_SWING = 3, 5


class Draw:
    """A random line with its sources, load and instruments. Each family's method adds its event to `tables`.

    A fault on the line is within 75 % of zone 1's reach, and its resistance is small enough to leave it in the zone.
    """

    def __init__(self, seed):
        self.chance = chance = random.Random(seed)
        self.hz, self.km = chance.choice([50, 60]), self.spread(25, 160)
        self.line_ohm = self.km * chance.uniform(0.3, 0.4) * self.hz / 50
        line = {
            "length": self.km,
            "z1_ohm": [self.line_ohm * chance.uniform(0.06, 0.2), self.line_ohm],
            "z0_ohm": [self.line_ohm * chance.uniform(0.5, 0.8), self.line_ohm * chance.uniform(2.7, 3.4)],
        }
        self.tables = {
            "system": {"frequency_hz": self.hz, "voltage_kv": KILOVOLTS, "vt_ratio": 2000, "ct_secondary_a": 1},
            "line": line | {"c1_uf": 0.01 * self.km, "c0_uf": 0.0065 * self.km},
            "local_end": self.end(),
            "remote_end": self.end(),
            "load": {"angle_deg": chance.uniform(-20, 20)},
            "fault": [],
            "simulation": {"harmonics": {"5": chance.uniform(0, 0.02)}, "seed": chance.getrandbits(31)},
        }
        self.event_ms = chance.uniform(20, 40)
        self.tables["simulation"]["duration_ms"] = self.event_ms + 160

    def spread(self, low, high):
        """Evenly on a logarithmic scale."""
        return low * (high / low) ** self.chance.random()

    def end(self):
        return {
            "sir": self.spread(0.25, 4),
            "angle_deg": self.chance.uniform(78, 88),
            "z0_ratio": self.spread(0.7, 2.5),
            "vt": self.chance.choice(["ideal", "ideal", "passive", "active"]),
            "noise_pu": 0.001,
            "ct_limit_pu": self.spread(20, 100),
            "remanence": self.chance.uniform(-0.5, 0.5),
        }

    def finished(self):
        """The tables, with CTs that carry the load and keep the largest fault current under 20 times their rating."""
        ends = [self.tables[end] for end in ("local_end", "remote_end")]
        amps = [1000 * KILOVOLTS / math.sqrt(3) / (end["sir"] * self.line_ohm) for end in ends if "sir" in end]
        ratings = [amps[0] / 15, amps[-1] / 15, 300, 2.6 * ends[0].get("inverter_mva", 0)]
        loop_ohm = self.line_ohm * (1 + sum(end.get("sir", math.inf) for end in ends))
        ratings.append(0.35 * 1000 * KILOVOLTS / math.sqrt(3) / loop_ohm)  # the load at 20 degrees
        self.tables["system"]["ct_ratio"] = 100 * math.ceil(max(ratings) / 100)
        return self.tables

    def fault(self, position_pu, kind=None, most_pu=0.06, **more):
        ohms = self.line_ohm * self.spread(0.002, most_pu)
        entry = {"type": kind or self.chance.choice(TYPES), "position_pu": position_pu, "resistance_ohm": ohms}
        self.tables["fault"].append(entry | {"circuit": "line", "time_ms": self.event_ms} | more)

    def inside(self, kind=None, most_pu=0.06):
        self.fault(self.chance.uniform(0.02, 0.6), kind, most_pu)

    def outside(self, kind=None, **more):
        feeder_pu = self.spread(0.01, 0.3)
        self.fault(
            self.chance.choice([-feeder_pu, 1 + feeder_pu]), kind, duration_ms=self.chance.uniform(80, 100), **more
        )

    def second_circuit(self):
        line = self.tables["line"]
        mutual = [0.6 * ohms for ohms in line["z0_ohm"]]
        self.tables["parallel"] = {"state": "in_service", "z0m_ohm": mutual, "c0m_uf": 0.2 * line["c0_uf"]}

    def swing(self):
        """The event comes when the machines have drawn 40 to 170 degrees further apart."""
        slip_hz = self.spread(1, 4)
        self.tables["load"] = {"angle_deg": self.chance.uniform(5, 20), "slip_hz": slip_hz, "swing_at_ms": 0}
        for end in ("local_end", "remote_end"):
            self.tables[end]["sir"] = self.chance.uniform(0.4, 1.5)
        self.event_ms = 50 + 1000 * self.chance.uniform(40, 170) / 360 / slip_hz
        self.tables["simulation"]["duration_ms"] = self.event_ms + 180

    def plant(self):
        """Behind the local relay, with a short-circuit ratio of 4 to 10."""
        remote = self.tables["remote_end"]
        remote["sir"] = self.spread(0.25, 2)
        grid_mva = KILOVOLTS**2 / (self.line_ohm * (1 + remote["sir"]))
        self.tables["local_end"] = {
            "inverter_mva": grid_mva / self.chance.uniform(4, 10),
            "inverter_output_pu": self.chance.uniform(0.1, 1),
            "inverter_negative_gain": self.chance.choice([0, 2]),
            **{key: self.tables["local_end"][key] for key in ("vt", "noise_pu")},
        }
        del self.tables["load"]

    # Nothing may trip

    def external(self):
        self.tables["local_end"]["sir"] = self.spread(0.25, 15)
        self.outside()

    def twin(self):
        self.second_circuit()
        self.fault(self.chance.uniform(0.02, 0.98), circuit="parallel")
        first, second = self.chance.sample(["local_end", "remote_end"], 2)
        self.tables[first]["parallel_trip_ms"] = 60
        self.tables[second]["parallel_trip_ms"] = 60 + self.chance.uniform(10, 60)
        self.tables["simulation"]["duration_ms"] += 20

    def switching(self):
        local, remote = self.tables["local_end"], self.tables["remote_end"]
        match self.chance.choice(["far poles open", "line is energised", "second circuit is energised"]):
            case "far poles open":
                remote |= {"open_at_ms": self.event_ms, "open_poles": self.chance.choice(["A", "B", "C", "ABC"])}
            case "line is energised":
                local["close_at_ms"], remote["closed"] = self.event_ms + 80, False
                self.tables["simulation"]["duration_ms"] += 80
            case _:
                self.second_circuit()
                local["parallel_close_at_ms"], remote["parallel_close_at_ms"] = self.event_ms, self.event_ms + 80

    def two_external(self):
        first, second = self.chance.sample(EARTH_FAULTS, 2)
        self.outside(first)
        self.outside(second, time_ms=self.event_ms + self.chance.uniform(0, 40))

    def swing_external(self):
        self.swing()
        if self.chance.random() < 0.75:
            self.outside()

    def inverter_external(self):
        self.plant()
        self.outside()

    # The local relay must trip

    def internal(self):
        self.inside()

    def weak(self):
        self.tables["local_end"] |= {
            "sir": self.spread(5, 25) * min(1, 60 / self.km),
            "z0_ratio": self.spread(0.1, 1.5),
        }
        self.tables["local_end"]["sir"] = max(self.tables["local_end"]["sir"], 5)
        self.tables["remote_end"]["sir"] = self.spread(1, 4)
        self.inside(most_pu=0.01)  # the far end's infeed multiplies it

    def cross_country(self):
        first, second = self.chance.sample(EARTH_FAULTS, 2)
        if self.chance.random() < 1 / 3:
            self.second_circuit()
            self.fault(self.chance.uniform(0.05, 0.95), first, circuit="parallel")
        else:
            self.outside(first)
        self.event_ms += self.chance.uniform(0, 35)
        self.inside(second)

    def in_swing(self):
        self.swing()
        self.inside(most_pu=0.02)

    def inverter(self):
        self.plant()
        self.inside(most_pu=0.01)


SECURE = ("external", "twin", "switching", "two_external", "swing_external", "inverter_external")
DEPENDABLE = ("internal", "weak", "cross_country", "in_swing", "inverter")


def draw(family, index, seed=0):
    """A scenario's tables."""
    case = Draw(f"{family} {seed} {index}")
    getattr(case, family)()
    return case.finished()


def judge(family, index, seed=0):
    """Runs a case. Returns what the relays got wrong, by kind, and the local zone 1's time in cycles."""
    summary = simulate(parse_scenario(draw(family, index, seed))).summary
    truth, relays = summary["truth"], summary["relays"]
    due_ms = math.inf if family in SECURE else truth["inception_ms"]
    wrong = {}
    for end, relay in relays.items():
        if relay["trip"] and relay["trip_time_ms"] < due_ms:
            wrong["false trip"] = f"{end}, by {relay['element']} at {relay['trip_time_ms']} ms"
    if family in SECURE:
        return wrong, None

    local, kind = relays["local"], truth["fault_type"]
    cycles = (local["trip_time_ms"] - due_ms) * truth["frequency_hz"] / 1000 if local["zone"] == 1 else math.inf
    if cycles > (MOST_CYCLES_IN_A_SWING if family == "in_swing" else MOST_CYCLES):
        wrong["missed"] = f"{kind} after {cycles:.2f} cycles"
    if local["fault_type"] != kind:
        wrong["type"] = f"{local['fault_type']} for {kind}"
    if local["trip"] and local["selected_poles"] != (kind[0] if kind in EARTH_FAULTS else "ABC"):
        wrong["poles"] = f"{local['selected_poles']} for {kind}"
    return wrong, cycles


def print_row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_heading(*cells):
    print_row(*cells)
    print("|" + "---|" * len(cells))


def print_counts(cases, seed):
    kinds = ("false trip", "missed", "type", "poles")
    print_heading("Family", "Cases", "False trips", "Missed", "Wrong type", "Wrong poles", "Cycles: median, 95 %")
    notes = []
    for family in SECURE + DEPENDABLE:
        wrongs, cycles = zip(*(judge(family, index, seed) for index in range(cases)), strict=True)
        counts = [sum(kind in wrong for wrong in wrongs) for kind in kinds]
        notes += [f"{family} {index}: {wrong}" for index, wrong in enumerate(wrongs) if wrong]
        if family in SECURE:
            print_row(f"`{family}`", cases, counts[0], "", "", "", "")
        else:
            slow = sorted(cycles)[math.ceil(0.95 * cases) - 1]
            print_row(f"`{family}`", cases, *counts, f"{statistics.median(cycles):.2f}, {slow:.2f}")
    print("", *notes, sep="\n")


def print_times():
    """Each cell is an AG and a BC fault, each at a voltage zero and a peak. No breaker opens meanwhile."""
    reaches_pct, ends = (10, 50, 70, 90), {"ideal": "magnetic VT", "active": "CVT"}
    print_heading("SIR", "Fault, ohm", "Voltage from", *(f"{reach} % of the reach" for reach in reaches_pct))
    for sir, ohms, vt in itertools.product((0.2, 1, 5, 20), (0, 10), ends):
        tables = example(
            "speed",
            fault={"resistance_ohm": ohms, "time_ms": 0},
            local_end={"sir": sir, "vt": vt},
            ends={"open_ms": 1000},
            simulation={"duration_ms": 130},
        )
        cells = []
        for reach in reaches_pct:
            axes = {"fault.position_pu": [0.008 * reach], "fault.type": ["AG", "BC"], "fault.inception_deg": [0, 90]}
            cells.append(_span([row["trip_ms"] / 20 for row in sweep(tables, "speed", axes, 1) if row["zone"] == 1]))
        print_row(sir, ohms, ends[vt], *cells)


def _span(cycles):
    if not cycles:
        return "none"
    ends = dict.fromkeys(f"{end:.2f}" for end in (min(cycles), max(cycles)))
    return " to ".join(ends) + (f" ({len(cycles)} of 4)" if len(cycles) < 4 else "")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("table", choices=["times", "counts"], nargs="?", default="times")
    parser.add_argument("--cases", type=int, default=50, help="of each family")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    if arguments.table == "times":
        print_times()
    else:
        print_counts(arguments.cases, arguments.seed)
