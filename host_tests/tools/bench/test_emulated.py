"""One shot through the emulated STM32's pins, and the same shot injected over its USB port."""

import pytest

from host_tests.helpers.bench_plans import SETTINGS, SHOT, make_plan
from host_tests.helpers.emulated import needs_stm32
from relay21_host.bench.drivers.board import EmulatorDriver, InjectionDriver
from relay21_host.bench.drivers.host import HostDriver
from relay21_host.bench.runner import Run
from relay21_host.emulator.rig import Rig

pytestmark = needs_stm32


@pytest.fixture(scope="module")
def rig():
    return Rig(SETTINGS, chip="stm32")


@pytest.fixture
def plan(tmp_path):
    return make_plan(tmp_path, SHOT)


def on_host(plan):
    [result] = Run(plan, HostDriver(plan, SETTINGS))
    return result.outcome


def contact_edges(rig):
    return sum(len(rig.edges[name]) for name in ("trip", "pickup", "close"))


def test_injection_trips_the_relay_and_no_contact(rig, plan):
    edges = contact_edges(rig)
    with rig.device.injection():
        [result] = Run(plan, InjectionDriver(plan, rig.device))
        assert not rig.contact("healthy")
    rig.wait_healthy()
    assert result.failures == [] and result.outcome.trip_ms == pytest.approx(on_host(plan).trip_ms, abs=0.01)
    assert contact_edges(rig) == edges
    assert rig.device.command("event")["event"]["injected"] is True


def test_a_shot_through_the_converter_is_timed_at_the_trip_pin(rig, plan):
    [result] = Run(plan, EmulatorDriver(plan, rig))
    assert result.failures == [] and result.outcome.trip_ms == pytest.approx(on_host(plan).trip_ms, abs=1)
    assert [level for _, level in rig.edges["trip"]] == [True, False]
    assert rig.device.command("event")["event"]["injected"] is False
