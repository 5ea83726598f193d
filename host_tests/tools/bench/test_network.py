"""The test waveforms, against textbook formulas and against ngspice."""

import cmath
import math
import random
import shutil
import subprocess

import numpy as np
import pytest

from relay21.settings import Settings
from relay21_host.bench.network import Network
from relay21_host.bench.shot import FAULTS, Shot

Z1, Z0 = 3.3 + 37.8j, 33 + 123.2j
PEAK_V = 400e3 * math.sqrt(2 / 3)


def system(**more):
    ratios = {"frequency_hz": 50, "voltage_kv": 400, "vt_ratio": 3636.36, "ct_ratio": 2000, "ct_secondary_a": 1}
    return Settings({"system": ratios | more, "line": {"length": 120, "z1_ohm": [3.3, 37.8], "z0_ohm": [33, 123.2]}})


@pytest.mark.parametrize(
    ("fault", "amperes"),
    [
        ("AG", 3 * PEAK_V / abs(2.5 * (2 * Z1 + Z0) + 30)),
        ("AB", math.sqrt(3) * PEAK_V / abs(5 * Z1 + 10)),
        ("ABC", PEAK_V / abs(2.5 * Z1 + 10)),
    ],
)
def test_fault_current_is_that_of_the_sequence_networks(fault, amperes):
    network = Network(system(), Shot(fault, 0.5 * Z1, 100, resistance_ohm=10, sir=2))
    assert abs(network.fault_phasors[3]) == pytest.approx(amperes)


@pytest.mark.parametrize("rotation", ["ABC", "ACB"])
@pytest.mark.parametrize("behind", [False, True])
@pytest.mark.parametrize("fault", FAULTS)
def test_the_faulted_loop_sees_the_asked_impedance_under_load(fault, behind, rotation):
    shot = Shot(fault, 10 + 20j, 100, behind, load_pu=0.7, load_deg=20)
    phasors = Network(system(phase_rotation=rotation), shot).fault_phasors
    v, i, (p, *others) = phasors[:3], phasors[3:], shot.phases
    seen = (v[p] - v[others[0]]) / (i[p] - i[others[0]]) if others else v[p] / (i[p] + (Z0 / Z1 - 1) / 3 * i.sum())
    assert seen == pytest.approx(-10 - 20j if behind else 10 + 20j)


def test_offset_follows_the_inception_angle():
    loop_deg = math.degrees(cmath.phase(Z1))
    for inception_deg, share in ((loop_deg, 0), (loop_deg - 90, 1)):
        network = Network(system(), Shot("BC", 0.5 * Z1, 200, inception_deg=inception_deg))
        assert network.loop_deg == pytest.approx(loop_deg)
        crest = network.values(np.array([network.inception_s + 0.01]))[0, 4] / abs(network.fault_phasors[4])
        assert crest == pytest.approx(share * (1 + math.exp(-math.pi * Z1.real / Z1.imag)), abs=1e-9)


def test_currents_never_jump_and_every_shot_ends_as_it_began():
    rng = random.Random(7)
    for _ in range(60):
        ohm = cmath.rect(rng.uniform(0, 80), math.radians(rng.uniform(10, 140)))
        shot = Shot(
            rng.choice(FAULTS), ohm, rng.uniform(5, 90), rng.random() < 0.3, rng.choice([0, 30]),
            rng.uniform(0.2, 10), rng.uniform(0, 360), rng.choice([0, 0.8]),
        )  # fmt: skip
        network = Network(system(), shot)
        values = network.values(np.linspace(0, network.length_s, round(network.length_s * 50_000) + 1))
        assert abs(np.diff(values[:, 3:], axis=0)).max() < 0.03 * abs(values[:, 3:]).max(), shot
        assert values[-1, :3] == pytest.approx([PEAK_V, -PEAK_V / 2, -PEAK_V / 2])
        assert values[0] == pytest.approx(values[-1], abs=1e-3)


def test_a_vt_failure_takes_the_voltage_and_leaves_the_current():
    network = Network(system(), Shot("VT-B", 0j, 100, load_pu=0.5))
    peaks = abs(network.values(network.inception_s + np.linspace(0, 0.09, 5000))).max(axis=0)
    assert peaks == pytest.approx([PEAK_V, 0, PEAK_V, 1414.2, 1414.2, 1414.2], rel=1e-4)


@pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")
def test_a_fault_with_two_time_constants_matches_ngspice(tmp_path):
    network = Network(system(), Shot("BCG", 0.5 * Z1, 100, resistance_ohm=8, inception_deg=25))
    omega, earth = 100 * math.pi, (Z0 - Z1) / 3
    lines = ["two phases to earth"]
    for phase, lag in (("b", 120), ("c", 240)):
        angle = math.degrees(omega * network.inception_s) + 90 - lag
        lines += [
            f"V{phase} e{phase} n SIN(0 {PEAK_V} 50 0 0 {angle})",
            f"R{phase} e{phase} m{phase} {1.5 * Z1.real}",
            f"L{phase} m{phase} f {1.5 * Z1.imag / omega}",
        ]
    lines += ["Rf f 0 8", f"Rn 0 k {1.5 * earth.real}", f"Ln k n {1.5 * earth.imag / omega}"]
    lines += [".control", "tran 5u 60m uic", "wrdata out.txt i(Lb) i(Lc)", "quit", ".endc", ".end"]
    (tmp_path / "fault.cir").write_text("\n".join(lines))
    subprocess.run(["ngspice", "-b", "fault.cir"], cwd=tmp_path, capture_output=True, check=True)
    t_s, ib, _, ic = np.loadtxt(tmp_path / "out.txt").T
    ours = network.values(network.inception_s + t_s)
    assert abs(ours[:, 4:] - np.column_stack([ib, ic])).max() < 1e-4 * abs(ib).max()
