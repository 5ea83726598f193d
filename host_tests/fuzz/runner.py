"""Shares the time among the readers, goes on after a failure, and saves each input that fails."""

import contextlib
import random
import shutil
import signal
import time
import traceback
import warnings
from dataclasses import dataclass, field

from host_tests.fuzz.targets import TARGETS
from relay21_host.errors import InputError

LONGEST_S = 20  # of CPU time, for one input of a few kilobytes


class TooSlow(BaseException):
    """Not an Exception, so that no reader can catch it."""


@dataclass
class Tally:
    seconds: float = 0
    trials: int = 0
    inputs: int = 0
    refused: int = 0
    failures: list = field(default_factory=list)


@contextlib.contextmanager
def time_limit():
    def stop(*_):
        raise TooSlow

    if not hasattr(signal, "setitimer"):  # Windows
        yield
        return
    before = signal.signal(signal.SIGVTALRM, stop)
    signal.setitimer(signal.ITIMER_VIRTUAL, LONGEST_S)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)


def fuzz(names, seconds, seed, scratch, out):
    """A trial's input depends only on the seed, the reader and the trial's number."""
    tallies = {name: Tally() for name in names}
    while sum(tally.seconds for tally in tallies.values()) < seconds:
        name = min(tallies, key=lambda name: tallies[name].seconds)
        tally, target, folder, started = tallies[name], TARGETS[name], scratch / "trial", time.process_time()
        label = f"{name}-{seed}-{tally.trials}"
        folder.mkdir()
        path = target.make(random.Random(label), folder)
        try:
            with time_limit(), warnings.catch_warnings():
                warnings.simplefilter("error")  # numpy's would reach the user's terminal
                try:
                    tally.refused += target.check(path) or 0
                except InputError as problem:
                    tally.refused += 1
                    assert path.stem in str(problem) and len(str(problem)) < 6000, problem
        except (Exception, TooSlow) as problem:
            shutil.copytree(folder, out / label, dirs_exist_ok=True)
            (out / label / "traceback.txt").write_text(traceback.format_exc(), "utf-8", "replace")
            tally.failures.append(f"{out / label}: {ascii(problem)[:150]}")
            print("FAILED", tally.failures[-1], flush=True)
        shutil.rmtree(folder)
        tally.trials += 1
        tally.inputs += target.inputs
        tally.seconds += time.process_time() - started
    return tallies
