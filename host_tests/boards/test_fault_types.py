"""Faults through the ADC's pins of the emulated chips. `relay21 benchmark types` plays all ten to any of them."""

import pytest

from host_tests.helpers.emulated import needs_pico, needs_stm32
from relay21_host.bench.shot import FAULTS
from relay21_host.benchmark import fault_types, soak


@pytest.mark.parametrize(
    ("chip", "kinds", "zones"),
    [
        pytest.param("stm32", FAULTS, {"zone 1", "zone 2"}, marks=needs_stm32, id="stm32"),
        pytest.param("pico", ("CAG",), {"zone 2"}, marks=needs_pico, id="pico"),  # replay's test has one in zone 1
    ],
)
def test_the_chip_gives_the_hosts_type_zone_and_distance(chip, kinds, zones):
    figures = fault_types.measure(chip, kinds)
    assert figures["problems"] == [] and list(figures["faults"]) == list(kinds)
    assert {fault["chip"][:6] for fault in figures["faults"].values()} == zones


@needs_stm32
def test_one_round_of_the_soak_loses_nothing_with_every_element_and_the_link():
    figures = soak.measure("stm32", minutes=0)
    assert figures["problems"] == [] and figures["faults"] == 1
    assert figures["samples"] == pytest.approx(1920 * figures["emulated_s"], abs=200)


@pytest.mark.parametrize(("step", "loss"), [(0, 0), (48, 48)])
def test_the_soak_tells_a_leak_from_the_first_faults_use_of_the_heap(step, loss):
    free_bytes = [50_000 - 300 * min(fault, 9) - step * fault for fault in range(40)]
    assert soak.heap_trend(free_bytes)["heap_loss_bytes_per_fault"] == loss
