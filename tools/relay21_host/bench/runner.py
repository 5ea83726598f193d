"""Runs a plan's checks on a driver."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime

from relay21.settings import Settings
from tqdm import tqdm

from relay21_host.bench.checks import Result
from relay21_host.bench.drivers import Driver
from relay21_host.bench.plan import Plan


@dataclass(frozen=True)
class Run:
    plan: Plan
    driver: str
    settings: Settings
    started: datetime
    results: list[Result]

    @property
    def failed(self) -> list[Result]:
        return [result for result in self.results if result.failures]

    @property
    def verdict(self) -> str:
        if self.failed:
            return f"FAIL: {len(self.failed)} of {len(self.results)} checks failed"
        return f"PASS: {len(self.results)} of {len(self.results)} checks passed"


def run_plan(plan: Plan, driver: Driver, on_result: Callable[[Result], object] = lambda _: None) -> Run:
    fire = functools.cache(driver.fire)  # checks that ask for the same shot share it
    run = Run(plan, driver.description, driver.settings, datetime.now().astimezone(), [])
    for check in tqdm(plan.checks, unit="check", leave=False, disable=None):
        run.results.append(check.run(fire))
        on_result(run.results[-1])
    return run
