"""Line data that was typed in another form than it claims is warned of or refused, and the slip is named."""

import pytest

from host_tests.helpers.record_files import line
from relay21_host.errors import InputError

GOOD = {"length": 200, "z1_ohm": [7, 80], "z0_ohm": [50, 240]}


def said(**changes):
    try:
        return " ".join(line(line=GOOD | changes).warnings)
    except InputError as problem:
        return str(problem)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"z1_ohm": [80, 85]}, "z1_ohm looks like a magnitude and an angle (write { magnitude = 80, angle_deg = 85 })"),
        ({"length": 25, "z1_ohm": [10, 85], "z0_ohm": [30, 78]}, "z1_ohm looks like a magnitude and an angle"),
        ({"z0_ohm": [245, 78]}, "z0_ohm looks like a magnitude and an angle"),
        ({"z1_ohm": [80, 7]}, "z1_ohm looks like R and X swapped"),
        ({"z1_ohm": [80, 20], "z0_ohm": [240, 50]}, "z1_ohm looks like R and X swapped"),
        ({"z0_ohm": [240, 50]}, "R and X swapped"),
        ({"z1_ohm": [0.035, 0.4], "z0_ohm": [0.25, 1.2]}, "z1_ohm looks like ohms per km (name it z1_ohm_per_km)"),
        ({"z0_ohm": [0.25, 1.2]}, "z0_ohm looks like ohms per km"),
        ({"z1_ohm": [2.1, 24], "z0_ohm": [15, 72]}, "z1_ohm looks like secondary ohms (name it z1_secondary_ohm)"),
        ({"z1_ohm": [50, 240], "z0_ohm": [7, 80]}, "z1_ohm looks swapped with z0_ohm"),
    ],
)
def test_the_slip_is_named(changes, words):
    assert words in said(**changes)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"z1_ohm": [3, 44], "z0_ohm": [55, 170]},
        {"length": 20, "z1_ohm": [0.4, 2.4], "z0_ohm": [3, 1.6]},
        {"length": 20, "z1_ohm": [0.4, 2.8], "z0_ohm": [3, 9], "c1_uf": 4},
    ],
)
def test_real_lines_and_cables_pass(changes):
    assert said(**changes) == ""


def test_the_far_end_sees_the_mismatch_the_other_way_round():
    far = line(mismatch={"ct": [[4, 1], [0, 0], [0, -2]]}).remote_settings["mismatch.ct"]
    assert far == [[pytest.approx(100 / 1.04 - 100), -1], [0, 0], [0, 2]]
    with pytest.raises(InputError, match="mismatch.ct must be three pairs"):
        line(mismatch={"ct": [4, 1]})
