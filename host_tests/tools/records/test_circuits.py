"""Records with more than one set of currents, and the lines that are suggested for them."""

import re
import tomllib

import numpy as np
import pytest

from host_tests.helpers.record_files import NAMES, TIMES, answer, comtrade, fault, load, steady, worst_error
from relay21_host.errors import InputError

VOLTS, AMPERES = fault()[:, :3], fault()[:, 3:]
LOAD = steady()[:, 3:]
CLOSED = (TIMES < 0.12)[:, None]


def record(folder, **sets):
    """Each keyword is three channels, with the phase in the place of `_`."""
    names = [name.replace("_", phase, 1) for name in sets for phase in "ABC"]
    units = ["V" if name[0] == "V" else "A" for name in names]
    return comtrade(folder, np.hstack(list(sets.values())), names=names, units=units)


def question(path, **channels):
    with pytest.raises(InputError) as caught:
        load(path, **channels)
    return str(caught.value)


def suggested(path):
    return tomllib.loads(question(path).split("\n\n")[1])["channels"]


def chosen(suffix):
    return {f"i{phase.lower()}": f"I{phase}{suffix}" for phase in "ABC"}


@pytest.mark.parametrize(
    "sets",
    [
        {"I_W": 0.6 * AMPERES, "I_X": 0.4 * AMPERES},
        {"I_ CB1": 0.3 * AMPERES + 2 * LOAD, "I_ CB2": 0.7 * AMPERES - 2 * LOAD},
        {
            "I_ 5011": 0.6 * AMPERES * CLOSED,
            "I_ 5012": 0.4 * AMPERES * CLOSED,
            "I_ 5013": -0.2 * AMPERES * CLOSED + LOAD,
        },
    ],
    ids=["SEL", "load through the bay", "both open"],
)
def test_two_breakers(tmp_path, sets):
    path = record(tmp_path, V_=VOLTS, **sets)
    found = answer(path, channels=suggested(path))
    assert found["distance_pu"] == pytest.approx(0.4, abs=0.003) and "carry this" not in " ".join(found["warnings"])
    [warning] = load(path, **chosen(next(iter(sets))[2:])).warnings
    lines = dict(re.findall(r"(i[abc]) = (\[.*?\])", warning))
    repaired = tomllib.loads("\n".join(f"{role} = {text}" for role, text in lines.items()))
    assert answer(path, channels=repaired)["distance_pu"] == pytest.approx(0.4, abs=0.003)


def test_equal_currents_may_be_two_cores_so_their_sum_is_only_offered(tmp_path):
    path = record(tmp_path, V_=VOLTS, I_W=AMPERES, I_X=AMPERES)
    assert suggested(path) == chosen("W") and '# ia = ["IAW", "IAX"]' in question(path)
    assert "100 % as much" in load(path, **chosen("W")).warnings[0]


def test_the_recorders_own_sum_is_preferred(tmp_path):
    path = record(tmp_path, V_=VOLTS, I_W=0.6 * AMPERES, I_X=0.4 * AMPERES, I_=AMPERES)
    assert suggested(path) == chosen("") and load(path, **chosen("")).warnings == []
    assert "IAX, IBX, ICX carry this fault too" in load(path, **chosen("W")).warnings[0]


@pytest.mark.parametrize(
    "other", [LOAD, 0.4 * (AMPERES - LOAD) * CLOSED + LOAD, -AMPERES * CLOSED], ids=["load", "stays closed", "through"]
)
def test_another_circuit_is_no_second_breaker(tmp_path, other):
    path = record(tmp_path, V_=VOLTS, I_1=AMPERES * CLOSED, I_2=other)
    assert suggested(path) == chosen("1") and load(path, **chosen("1")).warnings == []


def test_a_whole_stations_other_circuits_are_no_second_breaker(tmp_path):
    feeders = {f"I_ Line {n}": -0.25 * AMPERES * CLOSED for n in (2, 3)}
    sets = {"I_ Line 1": AMPERES * CLOSED, "I_ Coupler": 0.5 * AMPERES * CLOSED} | feeders
    path = record(tmp_path, V_=VOLTS, **sets)
    assert suggested(path) == chosen(" Line 1") and load(path, **chosen(" Line 1")).warnings == []


def test_voltages_and_currents_are_paired_by_circuit(tmp_path):
    sets = {"V_ North": steady()[:, :3], "V_ South": VOLTS, "I_ South": AMPERES, "I_ East": 2 * LOAD, "I_ North": LOAD}
    path = record(tmp_path, **sets)
    assert worst_error(load(path, **suggested(path))) < 1e-4
    assert '# vc = "VC North"\n# ia = "IA North"' in question(path)
    assert '\nva = "VA South"' in question(path, **chosen(" South"))
    assert "belong with VA South" in load(path, va=1, vb=2, vc=3, **chosen(" South")).warnings[0]


@pytest.mark.parametrize("names", [NAMES[:3], NAMES[3:], (*NAMES[:4], "IC", "IN"), ("VA", "VB", *NAMES[3:])])
def test_no_channel_is_suggested_that_is_not_there(tmp_path, names):
    path = comtrade(tmp_path, fault()[:, : len(names)], names=names, units=["V" if "V" in n else "A" for n in names])
    assert re.search(r"It has [02] of the three", question(path)) and " = " not in question(path)


def test_unnamed_channels_are_suggested_by_their_kind(tmp_path):
    path = comtrade(
        tmp_path, fault()[:, [3, 4, 5, 0, 1, 2]], names="one two six north east west".split(), units="AAAVVV"
    )
    assert worst_error(load(path, **suggested(path))) < 1e-4
