"""Each type of fault through the ADC's pins of an emulated chip, against the same waveform on the host."""

from collections.abc import Sequence
from typing import Any

from tqdm import tqdm

from relay21.settings import Settings
from relay21_host.bench.drivers.board import EmulatorDriver
from relay21_host.bench.drivers.host import HostDriver
from relay21_host.bench.plan import load_plan
from relay21_host.bench.shot import FAULTS, Outcome, Shot
from relay21_host.emulator.rig import Rig
from relay21_host.resources import EXAMPLES
from relay21_host.settings_file import load_settings

_PLANS = EXAMPLES / "plans"
_MOST_DIFFERENCE_PERCENT = 0.05  # of the line
_ZONE_2 = {"zone2": {"delay_ms": 30}}  # short, to spare the emulator's time


def _shot(kind: str, line_ohm: complex) -> Shot:
    """Each has its own distance and inception angle, and every third is in zone 2."""
    number = FAULTS.index(kind)
    distance_pu = 0.95 if number % 3 == 2 else 0.1 + 0.06 * number
    return Shot(kind, distance_pu * line_ohm, 100, inception_deg=37 * number, load_pu=0.4, load_deg=15)


def _difference_percent(ours: Outcome, hosts: Outcome) -> float | None:
    if ours.distance_pu is None or hosts.distance_pu is None:
        return None
    return round(100 * abs(ours.distance_pu - hosts.distance_pu), 4)


def measure(chip: str, kinds: Sequence[str] = FAULTS) -> dict[str, Any]:
    """The two sample at their own instants, so their counts differ as those of two real relays would."""
    plan = load_plan(_PLANS / "commissioning.toml")  # for its line
    settings = Settings(load_settings(_PLANS / "line.toml").settings.tables() | _ZONE_2)
    rig = Rig(settings, chip=chip)
    rig.stopwatch.stop()  # it takes a good part of an emulated Pico's time
    on_chip, on_host = EmulatorDriver(plan, rig), HostDriver(plan, settings)
    faults, problems = {}, []
    for kind in tqdm(kinds, unit="fault", leave=False, disable=None):
        shot = _shot(kind, settings["line.z1_ohm"])
        ours, hosts = on_chip.fire(shot), on_host.fire(shot)
        difference = _difference_percent(ours, hosts)
        faults[kind] = {"chip": str(ours), "host": str(hosts), "difference_percent": difference}
        if ours.problem:
            problems.append(f"{kind}: {ours.problem}")
        if (ours.fault_type, ours.zone) != (hosts.fault_type, hosts.zone) or ours.fault_type != kind or not ours.zone:
            problems.append(f"{kind}: the chip gave {ours}, and the host {hosts}")
        if difference is None or difference > _MOST_DIFFERENCE_PERCENT:
            problems.append(f"{kind}: the chip's distance is {ours.distance_pu}, and the host's {hosts.distance_pu}")
    return {"chip": rig.board.title, "faults": faults, "problems": problems + list(rig.adc.violations)}
