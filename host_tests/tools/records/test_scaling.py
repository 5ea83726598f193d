"""A scale that cannot be right gives the right answer, or a refusal with its likely cause."""

import itertools

import numpy as np
import pytest

from host_tests.helpers.record_files import CT, RATIOS, TIMES, VT, answer, comtrade, fault, load, steady, worst_error
from relay21_host.errors import InputError

DEAD_AT_FIRST = fault() * (TIMES > 0.02)[:, None]


@pytest.mark.parametrize("values", [fault(), DEAD_AT_FIRST], ids=["live", "dead at first"])
@pytest.mark.parametrize("told", [{}, {"values": "primary"}], ids=str)
@pytest.mark.parametrize("flag", ["1,1,P", "2000,1,P", "1,1,"])
def test_no_wrong_label_gives_a_wrong_answer(tmp_path, values, told, flag):
    for volts, amperes in itertools.product([1, VT, 1000], [1, CT, 1000]):
        path = comtrade(tmp_path, values / np.repeat([volts, amperes], 3), ratios=[flag] * 3 + ["1,1,P"] * 3)
        try:
            waveforms = load(path, **told)
        except InputError as problem:
            assert "probably" in str(problem) and (volts, amperes) != (1, 1)
        else:
            if (volts, amperes) != (VT, 1000):  # secondary volts beside kA marked as A: nothing can tell
                assert np.abs(waveforms.values - values).max() < 10


@pytest.mark.parametrize("ratio, secondary_a", [(600, 1), (120, 5), (40, 5)])
def test_secondary_currents_marked_as_primary(tmp_path, ratio, secondary_a):
    path = comtrade(tmp_path, fault() / [1, 1, 1, ratio, ratio, ratio])
    system = {"ct_ratio": ratio, "ct_secondary_a": secondary_a}
    with pytest.raises(InputError, match='secondary values marked as primary.*current_values = "secondary"'):
        answer(path, system=system)
    found = answer(path, system=system, channels={"current_values": "secondary"})
    assert found["distance_pu"] == pytest.approx(0.4, abs=0.002)


def test_secondary_voltages_beside_primary_currents(tmp_path):
    waveforms = load(comtrade(tmp_path, fault() / [VT, VT, VT, 1, 1, 1]))
    assert worst_error(waveforms) < 1e-4 and "taken as labelled" in waveforms.warnings[1]


def test_primary_currents_marked_as_secondary(tmp_path):
    path = comtrade(tmp_path, fault() / [VT, VT, VT, 1, 1, 1], ratios=[f"{ratio},1,S" for ratio in RATIOS])
    with pytest.raises(InputError, match="primary values marked as secondary"):
        load(path)


def test_an_open_breakers_noise_is_no_wrong_scale(tmp_path):
    values = np.column_stack([steady()[:, :3], np.random.default_rng(1).normal(0, 0.5, (len(TIMES), 3))])
    found = answer(comtrade(tmp_path, values))
    assert found["kind"] is None and "the currents never pass" in found["warnings"][0]


def test_small_currents_can_be_confirmed(tmp_path):
    path = comtrade(tmp_path, fault() / [1, 1, 1, CT, CT, CT])
    assert "the currents never pass" in load(path, current_values="primary").warnings[0]


def test_a_current_that_grows_to_a_steady_crest_is_not_taken_for_a_wrong_scale(tmp_path):
    times = np.arange(4 * len(TIMES)) * TIMES[1]
    values = steady(times)
    crest = 15 * CT * 2**0.5 / abs(values[:, 3:]).max()
    values[:, 3:] *= np.interp(times, [0, 0.05, 0.1], [1, 1, crest])[:, None]
    assert np.abs(load(comtrade(tmp_path, values)).values - values).max() < 10
