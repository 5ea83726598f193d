"""Single poles, the second circuit's breakers and a changing fault, against textbook formulas and ngspice."""

import cmath
import math
import shutil
import subprocess

import numpy as np
import pytest

from host_tests.helpers.scenarios import (
    BARE_LINE,
    EMF,
    TO_PHASES,
    Z0,
    Z1,
    needs_dpsim,
    open_loop,
    phasors,
    run,
    times_of,
)

pytestmark = needs_dpsim
POLE_A_OPENS = {"open_at_ms": 20, "open_poles": "A"}


def test_an_open_pole_joins_the_sequence_networks_in_parallel():
    changes = {"line": BARE_LINE, "fault": [], "load": {"angle_deg": 25}, "simulation": open_loop(160)}
    result = run("speed", ends=POLE_A_OPENS, **changes)
    z1, z0 = 3 * Z1, Z0 + 2 * 1.5 * Z1
    i1 = EMF * (1 - cmath.rect(1, -math.radians(25))) / (z1 + z1 * z0 / (z1 + z0))
    expected = TO_PHASES @ (i1 * np.array([-z1 / (z1 + z0), 1, -z0 / (z1 + z0)]))
    assert phasors(result.local, 50, 0.12, 0.16)[3:] == pytest.approx(expected, abs=0.002 * abs(i1))
    assert result.summary["breakers"]["local"] == "partly open"
    assert [pole["closed"] for pole in result.summary["poles"]["remote"].values()] == [False, True, True]


@pytest.mark.parametrize("vt", ["passive", "ideal"])
def test_the_healthy_phases_induce_a_voltage_in_an_open_one(vt):
    ends = POLE_A_OPENS | {"sir": 0.1, "vt": vt}
    changes = {"fault": [], "load": {"angle_deg": 0}, "simulation": open_loop(200)}
    record = run("speed", ends=ends, **changes).local
    assert abs(phasors(record, 50, 0.16, 0.2)[0]) == pytest.approx(EMF * (0.72 - 0.5) / (2 * 0.72 + 0.5), rel=0.03)


def test_a_fault_burns_on_for_its_arcs_time_after_its_phase_is_cut_off():
    fault = {"time_ms": 0, "arc_ms": 60}
    result = run("speed", ends=POLE_A_OPENS, remote_end={"open_at_ms": 50}, fault=fault, simulation=open_loop(160))
    (cut_off,), (ends,) = times_of(result, "remote", "pole A"), times_of(result, "network", "AG fault ends")
    assert 60 <= ends - cut_off < 70.1


def test_the_current_reverses_when_one_end_of_the_second_circuit_opens():
    result = run(
        "current-reversal",
        line=BARE_LINE,
        parallel={"c0m_uf": 0},
        fault={"type": "ABC", "position_pu": 0.1, "resistance_ohm": 0, "time_ms": 0},
        load={"angle_deg": 0},
        local_end={"parallel_trip_ms": 120},
        remote_end={"parallel_trip_ms": 260},
        simulation=open_loop(340),
    )

    def healthy_line_amps(local_closed):
        """From the two buses' nodal equations, with every impedance per unit of the line's."""
        local, remote = np.linalg.solve([[2 + local_closed / 0.1, -1], [-1, 2 + 1 / 0.9]], [EMF, EMF])
        return (local - remote) / Z1

    assert healthy_line_amps(True).real < 0 < healthy_line_amps(False).real
    assert phasors(result.local, 50, 0.08, 0.12)[3] == pytest.approx(healthy_line_amps(True), rel=0.005)
    assert phasors(result.local, 50, 0.22, 0.26)[3] == pytest.approx(healthy_line_amps(False), rel=0.005)
    assert 260 < times_of(result, "network", "ABC fault ends")[0] < 285


def test_the_second_circuit_takes_half_the_load_once_it_is_closed():
    changes = {"line": BARE_LINE, "parallel": {"c0m_uf": 0}, "fault": [], "simulation": open_loop(180)}
    record = run("izykowski", local_end={"parallel_close_at_ms": 40}, **changes).local
    line, sources = 3.3 + 37.8156j, 3.936 + 45j
    ratio = phasors(record, 50, 0.14, 0.18)[3] / phasors(record, 50, 0, 0.04)[3]
    assert ratio == pytest.approx((sources + line) / (2 * sources + line), rel=0.005)


@pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")
def test_a_falling_resistance_matches_ngspice(tmp_path):
    fault = {"time_ms": 0, "resistance_ohm": 2000, "final_resistance_ohm": 20, "change_ms": 150}
    result = run(
        "tree", line=BARE_LINE, fault=fault | {"type": "AG"}, remote_end={"closed": False}, simulation=open_loop(200)
    )
    loop = (2 * Z1 + 1.5 * Z1) / 3 + 0.4 * (2 * Z1 + Z0) / 3  # one phase's own impedance, with its earth return
    (tmp_path / "tree.cir").write_text(f"""a tree
V1 emf 0 SIN(0 {EMF} 50 0 0 90)
R1 emf mid {loop.real}
L1 mid tree {loop.imag / (100 * math.pi)}
B1 tree 0 I = V(tree) / (2000 * 0.01 ^ min(time / 0.15, 1))
.control
tran 20u 0.2 uic
wrdata amps.txt i(L1)
quit
.endc
.end
""")
    subprocess.run(["ngspice", "-b", "tree.cir"], cwd=tmp_path, capture_output=True, check=True, timeout=60)
    amps = result.local.values[:, 3]
    expected = np.interp(np.arange(len(amps)) / 20_000, *np.loadtxt(tmp_path / "amps.txt").T)
    assert abs(amps - expected)[20:].max() < 0.003 * abs(expected).max()  # the inceptions differ by half a step
