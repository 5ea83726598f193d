"""`relay21 emulate` as a user runs it, on the emulated STM32."""

import pytest

from host_tests.helpers.emulated import needs_stm32
from relay21_host import cli
from relay21_host.commands import emulate
from relay21_host.resources import EXAMPLES

RECORD = str(EXAMPLES / "demo" / "local.cfg")
LINE = (EXAMPLES / "demo" / "line.toml").read_text(encoding="utf-8")


@needs_stm32
def test_it_warns_of_doubtful_settings_and_plays_the_record_until_it_is_stopped(tmp_path, monkeypatch):
    said = []

    def stop_at_the_trip(words):
        said.append(words)
        if words.endswith("trip on") or len(said) > 20:
            raise KeyboardInterrupt

    monkeypatch.setattr(emulate, "say", stop_at_the_trip)
    (tmp_path / "line.toml").write_text(LINE.replace("2090.909", "3000"), encoding="utf-8")
    words = ["emulate", RECORD, "--settings", str(tmp_path / "line.toml"), "--chip", "stm32", "--listen", "0"]
    assert cli.main(words) == 130
    assert said[0].startswith("warning: ") and "vt_ratio" in said[0]
    assert said[-1].endswith("trip on") and any("the record will start" in line for line in said)


@pytest.mark.parametrize("words", [["emulate", RECORD], ["deploy"]], ids=lambda words: words[0])
def test_a_setting_that_the_relay_would_refuse_is_named_before_anything_starts(words, tmp_path, capsys):
    (tmp_path / "wide.toml").write_text(LINE + '[zone1]\nshape = "polygon"\nresistance_ohm = 5000\n', encoding="utf-8")
    assert cli.main([*words, "--settings", str(tmp_path / "wide.toml")]) == 2
    assert "wide.toml: zone1.resistance_ohm" in capsys.readouterr().err
