"""What the bench's tests share: small plans on the line of the shipped ones."""

from relay21_host.bench.plan import load_plan
from relay21_host.resources import EXAMPLES
from relay21_host.settings_file import load_settings

COMMISSIONING = EXAMPLES / "plans" / "commissioning.toml"
LINE = (EXAMPLES / "plans" / "line.toml").read_text(encoding="utf-8")
SYSTEM = LINE[LINE.index("[system]") : LINE.index("[zone1]")]
SETTINGS = load_settings(EXAMPLES / "plans" / "line.toml").settings

SHOT = """
[[shot]]
name = "Mid-line"
faults = "BC"
at_pu = 0.4
zone = 1
time_ms = [0, 20]
tolerance_pu = 0.02
"""
REACH = """
[[reach]]
name = "Reach"
zone = 1
faults = "AG"
reach_ohm = 30.36
step_percent = 5
"""


def write_plan(folder, tests, top="", system=SYSTEM, line=LINE):
    (folder / "line.toml").write_text(line, encoding="utf-8")
    (folder / "plan.toml").write_text(f'settings = "line.toml"\n{top}\n{system}{tests}', encoding="utf-8")
    return folder / "plan.toml"


def make_plan(folder, tests, **more):
    return load_plan(write_plan(folder, tests, **more))
