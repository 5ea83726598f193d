"""The two builds on the emulated STM32: a traceback from the full one, and the compact one in a pyboard's heap."""

from host_tests.helpers.emulated import needs_stm32, shot_counts
from relay21_host.bench.shot import Shot
from relay21_host.benchmark import board
from relay21_host.benchmark.linked_rig import default_elements
from relay21_host.builder.files import board_files, full_build
from relay21_host.emulator.rig import Rig
from relay21_host.resources import FIRMWARE_PACKAGE

pytestmark = needs_stm32


def test_an_exception_in_a_locator_gives_its_file_and_line_and_the_trip_is_still_reported():
    name, settings = "locate/methods/pereira_zanetta.py", default_elements()
    lines = (FIRMWARE_PACKAGE / name).read_text(encoding="utf-8").split("\n")
    first = next(at for at, line in enumerate(lines) if line.startswith("def sequence("))
    planted = next(at for at in range(first, len(lines)) if lines[at].endswith(":")) + 1
    lines.insert(planted, "    raise RuntimeError('planted')")
    files = board_files("emulated_stm32", settings) | full_build(changed=((name, "\n".join(lines)),))
    source, _ = shot_counts(settings, Shot("AG", 0.5 * settings["line.z1_ohm"], 50))
    rig = Rig(settings, files=files, chip="stm32")
    (event,) = rig.play(source, 0.1).events
    assert event["trip"] and "planted" in event["warnings"][0]
    assert f'File "{name}", line {planted + 1}, in sequence' in rig.device.status()["traceback"]


def test_the_compact_build_reports_faults_in_a_pyboards_heap():
    """`relay21 benchmark compact` does twenty."""
    assert board.soak(is_compact=True, faults=2, chip="stm32")["problems"] == []
