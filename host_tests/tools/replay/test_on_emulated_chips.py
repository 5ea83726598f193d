"""`relay21 replay --runtime pico`, `stm32` and `stm32-compact`."""

import pytest

from host_tests.helpers.emulated import BOTH_CHIPS, needs_stm32
from relay21_host.replay import replay
from relay21_host.resources import EXAMPLES

DEMO = EXAMPLES / "demo"


@pytest.mark.parametrize("chip", [*BOTH_CHIPS, pytest.param("stm32-compact", marks=needs_stm32)])
def test_the_emulated_board_gives_the_hosts_answer_and_its_timing(chip):
    host, board = (replay(DEMO / "local.cfg", DEMO / "line.toml", runtime=name).summary for name in ("cpython", chip))
    assert (board["fault_type"], board["zone"], board["method"]) == (host["fault_type"], 1, host["method"])
    for key, tolerance in (("distance_pu", 0.002), ("inception_ms", 0.6), ("trip_time_ms", 2.5)):
        assert board[key] == pytest.approx(host[key], abs=tolerance)
    assert board.keys() == host.keys()
    timing = board["timing"]
    assert timing["period_us"] == pytest.approx(520.8, abs=0.5)
    assert (timing["lost_samples"], timing["allocated_bytes"]) == (0, 0)
    assert 0 < timing["mean_us"] < timing["worst_us"] < timing["period_us"]
