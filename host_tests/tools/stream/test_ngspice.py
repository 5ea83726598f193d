"""The example's closed loop: a circuit, a solver and a breaker that are not ours."""

import ctypes.util
import re
import subprocess
import sys

import pytest

from relay21_host.resources import EXAMPLES


@pytest.mark.skipif(not ctypes.util.find_library("ngspice"), reason="ngspice's shared library is not installed")
def test_the_trip_opens_the_breaker_in_ngspice():
    script = EXAMPLES / "ngspice/closed_loop.py"
    run = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert run.stdout.startswith("AG fault") and not run.stderr
    inception_ms, km, zone, trip_ms, *opened_ms, peak_a, last_a = map(float, re.findall(r"\d+\.?\d*", run.stdout))
    assert (inception_ms, km) == pytest.approx((200, 0.4 * 119), abs=0.6)
    assert zone == 1 and trip_ms < 200 + 1000 / 60
    assert len(opened_ms) == 3 and all(40 < ms - trip_ms < 40 + 1000 / 60 for ms in opened_ms)
    assert peak_a > 3000 and last_a < 1
