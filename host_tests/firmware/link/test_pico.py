"""The deployed firmware on two emulated Picos, end to end through their UARTs."""

from host_tests.helpers.emulated import needs_pico
from host_tests.helpers.link_picos import TwoPicos, two_faults


@needs_pico
def test_two_picos_clear_a_faint_fault_permit_while_busy_and_notice_a_cut():
    picos = TwoPicos()
    faint_ms, solid_ms = two_faults(picos)
    assert all(faint_ms) and max(faint_ms) < 250, "no element but the two-ended one can see 900 ohm"
    assert all(solid_ms) and max(solid_ms) < 40, "at 95 km, zone 2 alone would take 300 ms"
    for rig in picos.rigs:
        assert [on for _, on in rig.edges["healthy"]][-1] and rig.stopwatch.figures()["lost_samples"] == 0
    picos.cable.cut = True
    assert picos.cable.run(0.07, lambda: not any(rig.contact("healthy") for rig in picos.rigs))
    picos.cable.cut = False
    assert picos.cable.run(0.04, lambda: all(rig.contact("healthy") for rig in picos.rigs))
