"""Two relays over the modelled link, on simulated transients; and `relay21 pair`."""

import json
from dataclasses import replace
from functools import cache

import pytest

from host_tests.helpers.scenarios import needs_dpsim, run
from relay21_host.cli import main
from relay21_host.pair import Channel, pair, pair_waveforms
from relay21_host.resources import EXAMPLES

DEMO = [str(EXAMPLES / "demo" / name) for name in ("local.cfg", "remote.cfg", "line.toml")]
COMMAND = ["pair", *DEMO[:2], "--settings", DEMO[2]]
POOR = Channel(delay_ms=15, loss=0.1, corruption=0.05, repetition=0.02, reordering=0.02)


@cache
def records(position_pu, resistance_ohm, kind="AG", ct_limit_pu=None, noise_pu=0.0002):
    """On Elmitwally's line. Only the local CTs can saturate."""
    return run(
        "elmitwally",
        fault={"type": kind, "position_pu": position_pu, "resistance_ohm": resistance_ohm, "inception_deg": 10},
        ends={"noise_pu": noise_pu, "record_hz": 4000},
        local_end={"ct_limit_pu": ct_limit_pu, "remanence": 0.5} if ct_limit_pu else {},
        simulation={"closed_loop": False, "duration_ms": 480},
    )


def paired(result, channel=None, wiring=1):
    local = replace(result.local, values=result.local.values * wiring)
    answer = pair_waveforms(local, result.remote, result.scenario.settings, None, channel or Channel(), offset_ms=0)
    return answer["local"], answer["remote"]


@needs_dpsim
@pytest.mark.parametrize("channel", [Channel(), POOR], ids=["perfect", "poor"])
def test_900_ohm_at_80_km_trips_in_zone_1_and_both_relays_give_the_distance(channel):
    for end, km in zip(paired(records(0.8, 900), channel), (80, 20), strict=True):
        assert (end["trip"], end["zone"], end["element"], end["ends"]) == (True, 1, "two_ended", 2)
        assert end["distance"] == pytest.approx(km, abs=0.6)
        assert end["fault_resistance_ohm"] == pytest.approx(900, rel=0.0125)
        assert end["trip_time_ms"] - end["inception_ms"] < (300 if channel.loss else 120)


@needs_dpsim
def test_900_ohm_at_88_km_trips_only_the_near_end():
    local, remote = paired(records(0.88, 900))
    assert not local["trip"] and [verdict["zone"] for verdict in local["link"]["verdicts"]] == [2]
    assert local["distance"] == pytest.approx(88, abs=0.6)
    assert (remote["zone"], remote["element"]) == (1, "two_ended")


@needs_dpsim
@pytest.mark.parametrize("channel", [Channel(loss=1), Channel(delay_ms=40), Channel(cut_ms=110)])
def test_without_a_link_there_is_an_alarm_and_one_end_still_works(channel):
    local, remote = paired(records(0.95, 0), channel)
    assert (local["element"], local["ends"], local["link"]["state"]) == ("zone2", 1, "failed")
    assert remote["zone"] == 1 and local["distance"] == pytest.approx(95, abs=2)
    assert any("remote end is missing" in warning for warning in local["warnings"])


@needs_dpsim
@pytest.mark.parametrize(("position_pu", "kind"), [(0.9, "BC"), (0.99, "AG"), (0.99, "ABC")])
def test_the_permit_clears_the_whole_line_in_under_two_cycles(position_pu, kind):
    result = records(position_pu, 0, kind)
    for channel, most_ms in ((Channel(), 36), (POOR, 60)):
        local, remote = paired(result, channel)
        assert (local["element"], remote["zone"]) == ("permissive", 1)
        assert local["trip_time_ms"] - result.truth["inception_ms"] < most_ms


@needs_dpsim
@pytest.mark.parametrize("position_pu", [-0.01, 1.01])
@pytest.mark.parametrize(("ohms", "ct_limit_pu"), [(0, 2), (30, None), (200, None)])
def test_an_external_fault_does_not_trip_over_the_link(position_pu, ohms, ct_limit_pu):
    result = records(position_pu, ohms, "AG", ct_limit_pu)
    assert result.truth["ct_saturated"]["local"] == bool(ct_limit_pu)
    for end in paired(result, POOR):
        assert end["element"] in (None, "zone2")  # the remote backup, after its delay
    for wiring in ([1, 1, 1, -1, -1, -1], [1, 1, 1, -1, 1, 1]):
        for end in paired(result, wiring=wiring):
            assert not any(verdict["zone"] == 1 for verdict in end["link"]["verdicts"])


def test_the_command_prints_both_ends_and_the_same_as_json(capsys):
    assert main([*COMMAND, "--loss", "5%", "--json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert answer == pair(*DEMO, Channel(loss=0.05))
    assert answer["local"]["distance_pu"] + answer["remote"]["distance_pu"] == pytest.approx(1, abs=0.002)
    link = answer["local"]["link"]
    assert link["lost"] / (link["lost"] + link["received"]) == pytest.approx(0.05, abs=0.02)
    assert main(COMMAND) == 0
    assert capsys.readouterr().out.count("both ends") == 2
    assert main([*COMMAND, "--corruption", "1"]) == 0
    text = capsys.readouterr().out
    assert text.count("Alarm") == 2 and "both ends\n" not in text


@pytest.mark.parametrize(
    ("words", "remedy"),
    [
        ([*COMMAND, "--loss", "5"], "0.05 is 5 %"),
        ([*COMMAND, "--corruption", "nan"], "from 0 to 1"),
        ([*COMMAND, "--delay-ms", "-1"], "from 0 to 1000"),
        ([*COMMAND, "--offset-ms", "1e9"], "--offset-ms"),
        ([*COMMAND, "--offset-ms", "5000"], "do not overlap"),
        ([*COMMAND, "--cut-ms", "inf"], "a time"),
        (["pair", DEMO[0], DEMO[0], "--settings", DEMO[2]], "the local record again"),
        (["pair", DEMO[0], "missing.cfg", "--settings", DEMO[2]], "missing.cfg"),
    ],
)
def test_bad_input_is_refused_with_a_remedy(words, remedy, capsys):
    assert main(words) == 2
    assert remedy in capsys.readouterr().err


def test_with_single_pole_tripping_each_end_names_its_poles(tmp_path, capsys):
    line = tmp_path / "line.toml"
    line.write_text((EXAMPLES / "demo" / "line.toml").read_text() + "\n[single_pole]\nenabled = true\n")
    assert main([*COMMAND[:-1], str(line)]) == 0
    assert capsys.readouterr().out.count("after inception, pole ") == 2
