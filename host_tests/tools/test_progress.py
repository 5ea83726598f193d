import io
import sys
import time

import pytest

from relay21_host import progress


@pytest.mark.parametrize("is_terminal", [True, False])
def test_a_wait_shows_its_latest_detail_on_a_terminal_only(monkeypatch, is_terminal):
    screen, asked = io.StringIO(), []
    screen.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(progress, "_REFRESH_S", 0.001)
    with progress.waiting("emulating", lambda: asked.append(1) or f"step {len(asked)}"):
        while len(asked) < 3:
            time.sleep(0.001)
    assert ("emulating [" in screen.getvalue() and "step 2]" in screen.getvalue()) == is_terminal
