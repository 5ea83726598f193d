"""Runs a plan's checks on a driver."""

import functools
from collections.abc import Iterator
from datetime import datetime

from relay21_host.bench.checks import Check, Result
from relay21_host.bench.drivers import Driver
from relay21_host.bench.plan import Plan


class Run:
    """Iterate over it to run the checks. One that is stopped on the way keeps the results that it has."""

    def __init__(self, plan: Plan, driver: Driver) -> None:
        self.plan = plan
        self.driver = driver.description
        self.settings = driver.settings
        self.started = datetime.now().astimezone()
        self.results: list[Result] = []
        self._fire = functools.cache(driver.fire)  # checks that ask for the same shot share it

    def __iter__(self) -> Iterator[Result]:
        for check in self.not_run:
            self.results.append(check.run(self._fire))
            yield self.results[-1]

    @property
    def not_run(self) -> list[Check]:
        return self.plan.checks[len(self.results) :]

    @property
    def failed(self) -> list[Result]:
        return [result for result in self.results if result.failures]

    @property
    def verdict(self) -> str:
        total = len(self.plan.checks)
        if self.not_run:
            return f"STOPPED: {len(self.results)} of {total} checks ran, and {len(self.failed)} failed"
        if self.failed:
            return f"FAIL: {len(self.failed)} of {total} checks failed"
        return f"PASS: {total} of {total} checks passed"
