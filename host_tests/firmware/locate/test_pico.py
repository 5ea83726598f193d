"""In single precision on the emulated Pico, the locators give the host's answer in time."""

import pytest

from host_tests.helpers.emulated import needs_pico
from host_tests.helpers.locator_on_pico import Board
from relay21.locate.locator import TWO_ENDED

pytestmark = needs_pico
# The sample interrupt may take half of the processor, and a location must be done in 2 s.
SECONDS = 1
# The first uses the whole line model. In the second, the fault is a small difference of large numbers.
RUNS = {"long, untransposed": (1,), "900 ohm": (2,)}


@pytest.fixture(scope="module")
def board():
    return Board(RUNS)


@pytest.mark.parametrize("name", RUNS)
def test_the_board_agrees_with_the_host_within_0_02_percent(board, name):
    for ends, (answer, seconds) in zip(RUNS[name], board.locate(name, RUNS[name]), strict=True):
        host = board.trials[name].on_host[ends - 1]
        assert (answer["ends"], answer["method"], answer["warnings"]) == (ends, host["method"], host["warnings"])
        assert answer["distance_pu"] == pytest.approx(host["distance_pu"], abs=2e-4)
        assert answer["estimates"].keys() == host["estimates"].keys()
        # At 900 ohm one end gives no distance, and its estimates are ill-conditioned.
        for method in TWO_ENDED if ends == 2 else host["estimates"]:
            assert answer["estimates"][method] == pytest.approx(host["estimates"][method], abs=2e-4), method
        assert answer["band_pu"] == pytest.approx(host["band_pu"], rel=0.05)
        assert answer["patrol_pu"] == pytest.approx(host["patrol_pu"], rel=0.05)
        assert answer["fault_resistance_ohm"] == pytest.approx(host["fault_resistance_ohm"], rel=1e-3)
        assert seconds < SECONDS
