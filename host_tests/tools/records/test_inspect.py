"""`relay21 inspect` without settings gives every reason that can be known without them."""

import json

import numpy as np
import pytest

from host_tests.helpers.record_files import NAMES, RATIOS, TIMES, comtrade, fault, relay21


def shown(capsys, path):
    status, text, _ = relay21(capsys, "inspect", path, "--json")
    assert status == 0
    return json.loads(text, parse_constant=pytest.fail)


@pytest.mark.parametrize(
    "values, form, reason",
    [
        (fault(np.arange(100) / 20000), {"rates": ["1", "20000,100"]}, "under three cycles long (4.95 ms"),
        (fault(), {"rates": ["1", "50,256"]}, "too few for a 50 Hz waveform"),
        (fault(), {"rates": ["1", "800,256"]}, "far from both 50 and 60"),
        (np.abs(fault()) / 100 + 127e3, {}, "RMS or phasor values"),
        (fault(inception_s=0.01), {}, "no pre-fault data"),
        (fault(inception_s=-1), {}, "no pre-fault data"),
        (fault() / 1e5, {"units": ["pu"] * 6}, "not a known unit"),
        (fault(), {"skews_us": [9000] * 6}, "has a skew"),
    ],
    ids=range(8),
)
def test_one_reason(tmp_path, capsys, values, form, reason):
    [problem] = shown(capsys, comtrade(tmp_path, values, **form))["problems"]
    assert reason in problem


def test_one_reason_does_not_hide_another(tmp_path, capsys):
    path = comtrade(tmp_path, fault()[:40, :3], names=NAMES[:3])
    text = relay21(capsys, "inspect", path)[1]
    assert text.count("To replay it") == 2 and "under three cycles" in text and "0 of the three phase currents" in text


@pytest.mark.parametrize("scale", [1, 1000, RATIOS])
@pytest.mark.parametrize("rate_hz", [1600, 1920])
def test_a_sound_record_has_none_on_any_scale(tmp_path, capsys, scale, rate_hz):
    found = shown(capsys, comtrade(tmp_path, fault() / scale, rates=["1", f"{rate_hz},256"], revision=""))
    assert (found["problem"], found["repairs"]) == (None, [])


def test_what_would_be_skipped_and_the_rotation_are_said(tmp_path, capsys):
    values = (fault(inception_s=0.12) * np.minimum(1, TIMES / 0.03)[:, None])[:, [0, 2, 1, 3, 5, 4]]
    repairs = " ".join(shown(capsys, comtrade(tmp_path, values))["repairs"])
    assert "skipped up to" in repairs and 'phase_rotation = "ACB"' in repairs
