"""The ways to apply a shot to a relay."""

from typing import Protocol

from relay21.settings import Settings
from relay21_host.bench.shot import Outcome, Shot


class Driver(Protocol):
    @property
    def description(self) -> str:
        """What was tested, and where its times were taken."""

    @property
    def settings(self) -> Settings:
        """Those of the relay under test."""

    def fire(self, shot: Shot) -> Outcome | None:
        """None when the shot cannot be played."""
