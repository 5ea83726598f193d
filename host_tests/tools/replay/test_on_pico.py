"""`relay21 replay --runtime pico`."""

import pytest

from host_tests.helpers.emulated import needs_pico
from relay21_host.replay import replay
from relay21_host.resources import EXAMPLES

DEMO = EXAMPLES / "demo"


@needs_pico
def test_the_emulated_board_gives_the_hosts_answer_and_its_timing():
    host, board = (replay(DEMO / "local.cfg", DEMO / "line.toml", runtime=name).summary for name in ("cpython", "pico"))
    assert (board["fault_type"], board["zone"], board["method"]) == (host["fault_type"], 1, host["method"])
    for key, tolerance in (("distance_pu", 0.002), ("inception_ms", 0.6), ("trip_time_ms", 2.5)):
        assert board[key] == pytest.approx(host[key], abs=tolerance)
    assert board.keys() == host.keys()
    timing = board["timing"]
    assert timing["period_us"] == pytest.approx(520.8, abs=0.5)
    assert (timing["lost_samples"], timing["allocated_bytes"]) == (0, 0)
    assert 0 < timing["mean_us"] < timing["worst_us"] < timing["period_us"]
