"""The wheel holds all that the commands need outside a checkout."""

import json
import os
import subprocess
import sys
import zipfile

import pytest

from host_tests.helpers import ROOT

# The extras are hidden, as in a base install.
SCRIPT = """
import sys
sys.modules.update(dict.fromkeys("scipy plotly jinja2 serial mpremote mpy_cross rp2040py dpsimpy".split()))
from relay21_host import cli, resources
assert resources.EXAMPLES.is_relative_to(sys.argv[1])
assert resources.FIRMWARE_MAIN.exists() and (resources.BOARDS / "pico" / "board.py").exists()
for name in cli.COMMANDS:
    cli.build_parser(name)
sys.exit(cli.main(["demo", "--json"]))
"""


def test_the_demo_runs_from_a_built_wheel_with_the_base_dependencies(tmp_path):
    builder = pytest.importorskip("hatchling.builders.wheel").WheelBuilder(str(ROOT))
    (wheel,) = builder.build(directory=str(tmp_path), versions=["standard"])
    zipfile.ZipFile(wheel).extractall(site := tmp_path / "site")
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT, site],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(site)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["trip"]
    for page in (ROOT / "tools" / "relay21_host").rglob("*.html"):
        assert (site / page.relative_to(ROOT / "tools")).exists()
