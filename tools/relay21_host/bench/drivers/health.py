"""A relay that has blocked itself would pass every test that must not trip, so the drivers watch its status."""

from relay21_host.device import Report


class Health:
    def __init__(self, status: Report) -> None:
        self._last = status

    def troubles(self, status: Report) -> list[str]:
        """What has gone wrong since the status before this one."""
        last, self._last = self._last, status
        if status["uptime_ms"] < last["uptime_ms"]:
            return ["restart"]
        found = [name for name, count in status["failures"].items() if count > last["failures"].get(name, 0)]
        return found + ["service_error"] * (status["service_errors"] > last["service_errors"])
