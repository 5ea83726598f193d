"""A seeded minute of the fuzzer."""

import pytest

from host_tests.fuzz import runner
from host_tests.fuzz.targets import TARGETS, Target


@pytest.mark.slow
@pytest.mark.parametrize("reader", TARGETS)
def test_every_input_gives_an_answer_or_a_refusal(tmp_path, reader):
    tally = runner.fuzz([reader], 60 / len(TARGETS), 1, tmp_path, tmp_path / "failed")[reader]
    assert tally.failures == [] and 0 < tally.refused < tally.inputs


@pytest.mark.slow
@pytest.mark.parametrize("reader", [name for name, target in TARGETS.items() if target.inputs == 1])
def test_the_samples_are_sound_until_they_are_spoilt(tmp_path, monkeypatch, reader):
    monkeypatch.setattr("host_tests.fuzz.targets.damaged", lambda data, _: data)
    tally = runner.fuzz([reader], 1, 1, tmp_path, tmp_path / "failed")[reader]
    assert (tally.failures, tally.refused) == ([], 0)


def test_a_failure_is_saved_and_the_run_goes_on(tmp_path, monkeypatch):
    def make(chance, folder):
        (folder / "input").write_text(str(chance.random()))
        return folder / "input"

    monkeypatch.setitem(TARGETS, "broken", Target(make, lambda path: 1 / 0))
    tally = runner.fuzz(["broken"], 0.05, 7, tmp_path, tmp_path / "failed")["broken"]
    assert len(tally.failures) == tally.inputs > 1
    assert {path.name for path in (tmp_path / "failed" / "broken-7-1").iterdir()} == {"input", "traceback.txt"}
