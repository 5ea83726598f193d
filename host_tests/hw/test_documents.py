"""The pin tables, parts list and schematics say what the boards and hw/parts.py say."""

import re

import pytest

from hw import build
from hw.component import capacitor, precise_resistor, resistor
from hw.parts import GROUPS, USES
from relay21_host.builder.files import board_constant, board_names

README = (build.HERE / "README.md").read_text(encoding="utf-8")
DRAWN = {
    text
    for path in (build.HERE / "schematics").glob("*.svg")
    for text in re.findall(r">([^<>]+)</t", path.read_text(encoding="utf-8"))
}


def pins_of(board):
    return board_constant(board, "PINS")


def table_of(board):
    section = README.split(f"\n### {board}\n")[1].split("\n#")[0]
    rows = [[cell.strip(" `") for cell in line.split("|")[1:-1]] for line in section.splitlines() if line[:3] == "| `"]
    return {row[0]: row[1:] for row in rows}


@pytest.mark.parametrize("board", sorted(set(board_names()) - {"emulated_stm32", "pico2"}))
def test_each_board_has_a_pin_table_that_matches_it(board):
    expected = {name: f"GP{pin}" if isinstance(pin, int) else pin for name, pin in pins_of(board).items()}
    assert {name: row[0] for name, row in table_of(board).items()} == expected
    assert len(set(expected.values())) == len(expected)


def test_a_pico_2_is_wired_as_a_pico():
    assert pins_of("pico2") == pins_of("pico")


def test_pico_header_numbers_skip_the_ground_that_is_every_fifth_pin():
    signals = dict(enumerate(number for number in range(1, 30) if number % 5 != 3)) | {26: 31, 27: 32, 28: 34}
    for name, gpio in pins_of("pico").items():
        assert table_of("pico")[name][1] == str(signals.get(gpio, "")), name


def test_every_wired_signal_is_on_a_sheet():
    assert set(pins_of("pico")) - DRAWN == {"mosi", "healthy_led"}


def test_the_sheets_and_the_parts_list_hold_the_same_parts():
    listed = {ref for parts in GROUPS.values() for part in parts for ref in part.refs.split()}
    drawn = set(re.findall(r"\b((?:RV|JP|[ACDFJKRU])\d{1,2})[AB]?\b", " ".join(DRAWN)))
    assert drawn == listed and set(USES) == set(GROUPS)


def test_order_codes_spell_their_values():
    assert precise_resistor("R1", 16900, "1206").order_code == "Yageo RT1206BRD0716K9L"
    assert [resistor("R1", ohms).order_code[-5:] for ohms in (4.7, 330, 1e6)] == ["74R7L", "330RL", "071ML"]
    assert capacitor("C1", 47e-9, 1).order_code == "KEMET C0805C473F5GACTU"


def test_the_kept_parts_list_and_netlists_are_current():
    for path, text in build.texts():
        assert path.read_text(encoding="utf-8") == text, "run python -m hw.build"


def test_the_kept_schematics_carry_the_current_labels():
    pytest.importorskip("schemdraw")
    for path, svg in build.schematics():
        kept, fresh = (sorted(re.findall(r">([^<>]+)</t", text)) for text in (path.read_text(encoding="utf-8"), svg))
        assert kept == fresh, "run python -m hw.build"
