"""What a record says beside its waveforms: who made it, when it triggered, and its status channels."""

import numpy as np
import pytest

from host_tests.helpers.record_files import HZ, RATE_HZ, TIMES, fault, line, load
from relay21_host.records import line_channels, write_comtrade
from relay21_host.records.model import StatusChannel


@pytest.mark.parametrize("binary", [True, False])
def test_status_channels_station_and_trigger_reach_the_waveforms(tmp_path, binary):
    status = {f"spare {n}": np.zeros(len(TIMES)) for n in range(16)}
    status |= {"TRIP": (TIMES >= 0.08) & (TIMES < 0.15), "52A": TIMES < 0.12}
    analog = line_channels(fault(), line().settings)
    path = write_comtrade(tmp_path / "r", analog, RATE_HZ, HZ, status, station="North", trigger_s=0.075, binary=binary)
    waveforms = load(path)
    assert (waveforms.station, waveforms.device, waveforms.trigger_s) == ("North", "relay21", 0.075)
    assert waveforms.status[0] == StatusChannel("spare 0", False, ())
    assert waveforms.status[16:] == (StatusChannel("TRIP", False, (0.08, 0.15)), StatusChannel("52A", True, (0.12,)))
