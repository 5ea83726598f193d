"""Setting up the driver that the user chose."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from relay21.settings import Settings
from relay21_host.bench.drivers import Driver
from relay21_host.bench.drivers.board import EmulatorDriver, InjectionDriver
from relay21_host.bench.drivers.host import HostDriver
from relay21_host.bench.drivers.playback import PlaybackDriver
from relay21_host.bench.plan import Plan
from relay21_host.bench.sequence import Sequence
from relay21_host.device.client import connect
from relay21_host.device.settings import load_for_relay
from relay21_host.emulator.rig import Rig
from relay21_host.errors import InputError
from relay21_host.progress import waiting

DRIVERS = ("host", "emulator", "inject", "test-set")


@contextmanager
def open_driver(
    name: str,
    plan: Plan,
    settings: Path | None,
    port: str | None,
    wait_s: float,
    say: Callable[[str], object],
    chip: str = "pico",
) -> Iterator[Driver]:
    if chip != "pico" and name != "emulator":
        raise InputError("--chip chooses an emulated chip: add --driver emulator, or drop it")
    if name in ("host", "emulator"):
        if port:
            raise InputError(
                f"the {name} driver uses no port. To test a board, add --driver inject or --driver test-set"
            )
        tested = _settings(plan, settings, say)
        if name == "host":
            yield HostDriver(plan, tested)
            return
        with waiting("compiling the firmware"):
            rig = Rig(tested, boot=False, chip=chip)
        with waiting("emulating", lambda: f"{rig.chip.time_s:.2f} s on the chip"):
            rig.wait_healthy()
            yield EmulatorDriver(plan, rig)
        return
    if settings:
        raise InputError("a board is tested with the settings that it holds. Drop --settings, or deploy them first")
    if name == "test-set" and (cycles := [check for check in plan.checks if check.kind == "reclose"]):
        raise InputError(
            f"{plan.path}: {cycles[0].test}: a board's events do not time its close contact. Use --driver inject, or "
            "play the files from --export and read the contacts on the test set"
        )
    sequence = Sequence(plan) if name == "test-set" else None
    with connect(port) as device:
        if sequence is None:
            with device.injection():
                say("The board is in test mode: it protects nothing, and its contacts stay open.")
                with waiting("injecting"):
                    yield InjectionDriver(plan, device)
        else:
            driver = PlaybackDriver(sequence, device)
            say(f"Start the test set now. The sequence lasts {sequence.length_s:.0f} s.")
            with waiting("waiting for the sequence's closing fault"):
                driver.collect(wait_s, say)
            yield driver


def _settings(plan: Plan, given: Path | None, say: Callable[[str], object]) -> Settings:
    path = given or plan.settings_path
    if path is None:
        raise InputError(
            f'{plan.path}: which settings are to be tested? Add settings = "FILE" at its top, or --settings'
        )
    return load_for_relay(path, say).settings
