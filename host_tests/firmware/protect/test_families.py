"""Both relays in the simulator's loop, on seeded random events. `draw` gives a failing case's scenario."""

import pytest

from host_tests.helpers.families import DEPENDABLE, SECURE, judge
from host_tests.helpers.scenarios import needs_dpsim

pytestmark = [needs_dpsim, pytest.mark.slow]
CASES = range(7)


@pytest.mark.parametrize("index", CASES)
@pytest.mark.parametrize("family", SECURE)
def test_neither_end_trips_without_a_fault_on_the_line(family, index):
    wrong, _ = judge(family, index)
    assert wrong == {}


@pytest.mark.parametrize("index", CASES)
@pytest.mark.parametrize("family", DEPENDABLE)
def test_zone_1_trips_in_time_with_the_right_type_and_poles(family, index):
    wrong, _ = judge(family, index)
    assert wrong == {}
