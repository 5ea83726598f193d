"""Guard your settings with your own records: copy this file, fill in the table, and run `pytest` after each change."""

from pathlib import Path

import pytest

from relay21_host.replay import replay

FOLDER = Path(__file__).parent / "demo"
SETTINGS = FOLDER / "line.toml"

# The record, its fault type, the zone that must trip (None for no trip), the longest trip time in ms, and the km
# at which the patrol found the fault.
FAULTS = [
    ("local.cfg", "AG", 1, 20, 50.0),
    ("remote.cfg", "AG", 1, 20, 69.0),
]


@pytest.mark.parametrize(("record", "fault_type", "zone", "longest_ms", "km"), FAULTS)
def test_the_relay_does_what_it_should(
    record: str, fault_type: str, zone: int | None, longest_ms: float, km: float
) -> None:
    answer = replay(FOLDER / record, SETTINGS).summary  # the keys of `relay21 replay --json`

    assert (answer["fault_type"], answer["zone"]) == (fault_type, zone)
    if zone:
        assert answer["trip_time_ms"] - answer["inception_ms"] <= longest_ms
    assert answer["distance"] == pytest.approx(km, abs=1.0)
    assert not answer["warnings"]
