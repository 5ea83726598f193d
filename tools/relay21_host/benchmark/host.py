"""How long the `relay21` command takes on this computer, start-up included."""

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from relay21_host.bench.network import Network
from relay21_host.bench.shot import Shot
from relay21_host.records.writer import line_channels, write_comtrade
from relay21_host.resources import EXAMPLES
from relay21_host.settings_file import load_settings

_LINE = EXAMPLES / "demo" / "line.toml"
_RATE_HZ = 3840
_BATCH_RECORDS = 60
# Runs the command, and then prints its peak memory in kB where the system tells it.
_COMMAND = """
import sys
from relay21_host.cli import main
status = main(sys.argv[1:])
if sys.platform == "linux":
    print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0], file=sys.stderr)
sys.exit(status)
"""


def _write_record(path: Path, seconds: float) -> None:
    """Load, with one fault after 0.1 s."""
    settings = load_settings(_LINE).settings
    network = Network(settings, Shot("AG", 0.4 * settings["line.z1_ohm"], 60, load_pu=0.5))
    values = network.values(np.arange(round(seconds * _RATE_HZ)) / _RATE_HZ - 4 / 60)
    write_comtrade(path, line_channels(values, settings), _RATE_HZ, settings.frequency_hz, overwrite=True)


def _run(*words: object) -> tuple[float, float | None]:
    start_s = time.perf_counter()
    done = subprocess.run([sys.executable, "-c", _COMMAND, *map(str, words)], capture_output=True, check=True)
    seconds = time.perf_counter() - start_s
    return seconds, round(int(done.stderr.split()[-1]) / 1000) if sys.platform == "linux" else None


def measure() -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as name:
        folder, replays = Path(name), []
        for seconds in (0.5, 15, 30, 60):
            _write_record(folder / "record.cfg", seconds)
            runs = [_run("replay", folder / "record.cfg", "--settings", _LINE) for _ in range(3 if seconds < 1 else 1)]
            wall_s, peak_mb = min(runs)
            replays.append({"record_s": seconds, "wall_s": round(wall_s, 2), "peak_mb": peak_mb})
        (folder / "batch").mkdir()
        shutil.copy(_LINE, folder / "batch")
        for number in range(_BATCH_RECORDS):
            _write_record(folder / "batch" / f"{number}.cfg", 0.25)
        batch_s, _ = _run("batch", folder / "batch", "--jobs", 2, "--output", folder / "results.csv")
    return {"replay": replays, "batch_records_per_s": round(_BATCH_RECORDS / batch_s, 1)}
