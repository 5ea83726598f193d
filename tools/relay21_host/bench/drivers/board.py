"""The deployed firmware: on the emulated Pico through its pins, or on any board through its console."""

from relay21.settings import Settings

from relay21_host.bench.drivers.direct import AFTER_TRIP_S, DirectDriver
from relay21_host.bench.plan import Plan
from relay21_host.device.client import Device
from relay21_host.device.shot import Shot as Played
from relay21_host.device.shot import Source
from relay21_host.emulator.rig import Rig


class EmulatorDriver(DirectDriver):
    description = "The firmware on an emulated Pico, fed through the ADC's pins. Times end at the trip pin."

    def __init__(self, plan: Plan, settings: Settings) -> None:
        super().__init__(plan, settings)
        self._rig = Rig(settings)

    def play(self, source: Source, seconds: float, lead_in_s: float) -> tuple[Played, str | None]:
        before, restarts = self._rig.device.status()["failures"], self._rig.pico.restarts
        played = self._rig.play(source, seconds, lead_in_s, AFTER_TRIP_S)
        # A relay that has blocked itself would pass every test that must not trip.
        failures = [name for name, count in self._rig.device.status()["failures"].items() if count > before[name]]
        failures += ["restart"] * (self._rig.pico.restarts > restarts)
        return played, f"the board failed during the shot: {', '.join(failures)}" if failures else None


class InjectionDriver(DirectDriver):
    """Use it inside `device.injection()`."""

    description = (
        "A board in its test mode, with samples injected over USB. Times end at the sample that decides. "
        "The analogue inputs and the contacts are not tested."
    )

    def __init__(self, plan: Plan, device: Device) -> None:
        super().__init__(plan, device.settings())
        self._device = device

    def play(self, source: Source, seconds: float, lead_in_s: float) -> tuple[Played, str | None]:
        return self._device.inject(source, seconds, lead_in_s, AFTER_TRIP_S), None
