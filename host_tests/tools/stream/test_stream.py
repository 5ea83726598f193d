"""The streaming API, against the replay and against SciPy's filter."""

import numpy as np
import pytest
from scipy import signal

from relay21.settings import Settings
from relay21_host.errors import InputError
from relay21_host.frontend import CORNER_HZ
from relay21_host.frontend.anti_alias import AntiAlias
from relay21_host.replay import replay
from relay21_host.resources import EXAMPLES
from relay21_host.stream import StreamingRelay

LINE = EXAMPLES / "demo/line.toml"
REPLAYED = replay(EXAMPLES / "demo/local.cfg", LINE)
VALUES = REPLAYED.waveforms.values
TIMES_S = np.arange(len(VALUES)) / REPLAYED.waveforms.rate_hz
INCEPTION_S = REPLAYED.summary["inception_ms"] / 1000


def fed(times_s=TIMES_S, values=VALUES, settings=LINE, **options):
    relay = StreamingRelay(settings, **options)
    relay.feed(times_s, values)
    return relay


def with_tables(**tables):
    return Settings(REPLAYED.settings.tables() | tables)


def rises(relay):
    return {name: time_s for time_s, name, on in reversed(relay.changes) if on}


def test_the_filter_is_a_butterworth_at_any_steps():
    random, fine_s = np.random.default_rng(1), np.arange(20_000) * 1e-6
    knots_s = np.concatenate([[0], np.sort(random.choice(fine_s[1:], 150, replace=False)), [0.02]])
    knots = np.concatenate([[0], random.normal(size=151)])
    butterworth = signal.butter(3, 2 * np.pi * CORNER_HZ, analog=True)
    expected = signal.lsim(butterworth, np.interp(fine_s, knots_s, knots), fine_s)[1]
    filtered = AntiAlias(knots_s, knots[:, None])
    assert [filtered.read(time_s)[0] for time_s in fine_s[::97]] == pytest.approx(expected[::97], abs=1e-8)


@pytest.mark.parametrize(("skipped_s", "clock_s"), [(0, 0), (INCEPTION_S - 0.04, 0), (0, 86_400), (0, -5)])
def test_it_answers_as_the_replay_does(skipped_s, clock_s):
    kept = TIMES_S >= skipped_s
    relay = fed(TIMES_S[kept] + clock_s, VALUES[kept])
    event, expected = relay.finish()[0], REPLAYED.summary["events"][0]
    assert event.keys() <= expected.keys() and not relay.warnings
    assert (event["fault_type"], event["element"]) == (expected["fault_type"], expected["element"])
    assert event["trip_time_ms"] - 1000 * clock_s == pytest.approx(expected["trip_time_ms"], abs=0.6)
    assert event["distance_pu"] == pytest.approx(expected["distance_pu"], abs=0.002)
    assert 1000 * rises(relay)["trip"] == pytest.approx(event["trip_time_ms"], abs=0.001)


def test_blocks_of_any_size_give_the_same_as_single_samples():
    single, blocks = StreamingRelay(LINE), StreamingRelay(LINE)
    tripped = [single.feed(time_s, list(row)).trip for time_s, row in zip(TIMES_S, VALUES, strict=True)]
    for rows in np.split(np.arange(len(VALUES)), np.sort(np.random.default_rng(2).integers(0, len(VALUES), 200))):
        blocks.feed(TIMES_S[rows], VALUES[rows])
    assert single.changes == blocks.changes == fed().changes
    assert single.finish() == blocks.finish()
    assert tripped.index(True) == np.searchsorted(TIMES_S, rises(single)["trip"])


def test_uneven_and_repeated_times_change_nothing_along_the_same_lines():
    extra_s = np.random.default_rng(3).uniform(0, TIMES_S[-1], 3000)
    times_s = np.sort(np.concatenate([TIMES_S, extra_s, extra_s[:50], extra_s[50:100] + 1e-14]))
    values = np.column_stack([np.interp(times_s, TIMES_S, channel) for channel in VALUES.T])
    assert fed(times_s, values).changes == fed().changes


def test_a_single_pole_trip_closes_one_contact():
    assert {name for name in rises(fed()) if "trip" in name} == {"trip", "trip_a", "trip_b", "trip_c"}
    relay = fed(settings=with_tables(single_pole={"enabled": True}))
    assert {name for name in rises(relay) if "trip" in name} == {"trip", "trip_a"}


def test_a_pole_that_the_breaker_reports_open_is_discordance():
    relay = StreamingRelay(with_tables(single_pole={"enabled": True, "discordance_ms": 100}))
    times_s = np.arange(1600) / 4000
    volts = 187_800 * np.cos(2 * np.pi * (60 * times_s[:, None] - np.arange(3) / 3))
    values = np.hstack([volts, 0 * volts])
    relay.set_breaker(True)
    assert not relay.feed(times_s[:400], values[:400]).trip
    relay.set_breaker([True, False, True])
    assert relay.feed(times_s[400:], values[400:]).poles == (True, True, True)
    assert rises(relay)["trip"] == pytest.approx(0.2, abs=0.01)
    assert relay.finish()[0]["element"] == "pole_discordance"


def test_a_run_that_opens_in_a_fault_starts_cold_and_says_so():
    times_s = np.arange(800) / 4000
    turning = np.exp(2j * np.pi * (60 * times_s[:, None] - np.arange(3) / 3))
    relay = fed(times_s, np.hstack([80_000 * turning, 80_000 * turning / (2 + 25j)]).real)
    assert rises(relay)["trip"] == pytest.approx(3 / 60, abs=0.001)
    assert "started cold" in relay.warnings[0]


def test_clipping_and_a_run_too_short_to_arm_are_warned_of():
    assert "would clip on ia" in fed(values=VALUES * [1, 1, 1, 30, 1, 1]).warnings[-1]
    relay = fed(TIMES_S[:10], VALUES[:10])
    assert relay.finish() == [] and "before the relay had armed" in relay.warnings[0]
    with pytest.raises(InputError, match="finished"):
        relay.feed(TIMES_S[10], VALUES[10])


NEXT_S, ROW = TIMES_S[200], VALUES[200]


@pytest.mark.parametrize(
    ("time_s", "values", "message"),
    [
        (0.0, ROW, "time runs backwards"),
        ([NEXT_S, NEXT_S - 1e-6], [ROW, ROW], "time runs backwards"),
        (NEXT_S + 0.002, ROW, r"too long.*1\.04 ms"),
        (np.nan, ROW, "a time is nan"),
        ([NEXT_S, NEXT_S], [ROW, [0, 0, 0, 0, np.nan, 0]], "ib is nan"),
        (NEXT_S, [np.inf, 0, 0, 0, 0, 0], "va is inf"),
        (NEXT_S, ROW[:5], "six values"),
        (TIMES_S[200:210], VALUES[200:210].T, "N rows of six"),
        (NEXT_S, ROW * 1j, "real numbers"),
        (None, ROW, "real numbers"),
        (NEXT_S, ["1"] * 6, "real numbers"),
    ],
)
def test_bad_input_is_named_and_leaves_the_relay_as_it_was(time_s, values, message):
    relay = fed(TIMES_S[:200], VALUES[:200])
    with pytest.raises(InputError, match=message):
        relay.feed(time_s, values)
    relay.feed(TIMES_S[200:], VALUES[200:])
    assert 1000 * rises(relay)["trip"] == pytest.approx(REPLAYED.summary["trip_time_ms"], abs=0.6)


@pytest.mark.parametrize("closed", ["open", 7, [True, False], None, np.nan])
def test_an_unclear_breaker_state_is_refused(closed):
    with pytest.raises(InputError, match="breaker's state"):
        StreamingRelay(LINE).set_breaker(closed)
