"""The deployed firmware: on an emulated chip through its pins, or on any board through its console."""

from relay21_host.bench.drivers.direct import DirectDriver
from relay21_host.bench.drivers.health import Health
from relay21_host.bench.plan import Plan
from relay21_host.device.client import Device
from relay21_host.device.played import Played, Source
from relay21_host.emulator.rig import Rig


class EmulatorDriver(DirectDriver):
    def __init__(self, plan: Plan, rig: Rig) -> None:
        super().__init__(plan, rig.device.settings())
        self.description = (
            f"The firmware on an emulated {rig.board.title}, fed through the ADC's pins. Times end at the trip pin."
        )
        self._rig = rig
        self._health = Health(rig.device.status())

    def play(
        self, source: Source, seconds: float, lead_in_s: float, after_trip_s: float | None
    ) -> tuple[Played, str | None]:
        restarts = self._rig.chip.restarts
        played = self._rig.play(source, seconds, lead_in_s, after_trip_s)
        troubles = self._health.troubles(self._rig.device.status())
        if self._rig.chip.restarts > restarts and "restart" not in troubles:
            troubles.append("restart")
        return played, _problem(troubles)


class InjectionDriver(DirectDriver):
    """Use it inside `device.injection()`."""

    description = (
        "A board in its test mode, with samples injected over USB. Times end at the sample that decides. "
        "The analogue inputs and the contacts are not tested."
    )

    def __init__(self, plan: Plan, device: Device) -> None:
        super().__init__(plan, device.settings())
        self._device = device
        self._health = Health(device.status())

    def play(
        self, source: Source, seconds: float, lead_in_s: float, after_trip_s: float | None
    ) -> tuple[Played, str | None]:
        played = self._device.inject(source, seconds, lead_in_s, after_trip_s)
        # This mode needs no converter, so one that is missing is no trouble.
        troubles = [name for name in self._health.troubles(self._device.status()) if not name.startswith("adc_")]
        return played, _problem(troubles)


def _problem(troubles: list[str]) -> str | None:
    return f"the board failed during the shot: {', '.join(troubles)}" if troubles else None
