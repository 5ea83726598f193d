"""Lab 4: the error from one end and from two, with wrong line data and with `learned.toml`."""

import tomllib
from pathlib import Path

import matplotlib.pyplot as plt

from relay21_host.replay import replay_waveforms
from relay21_host.settings_file import load_settings
from relay21_host.simulate import parse_scenario, simulate

POSITIONS = [10, 30, 50, 70, 90]  # percent of the line
SETTINGS = {"Wrong line data": Path(__file__).with_name("two_ends_settings.toml"), "After learning": "learned.toml"}

tables, runs = tomllib.loads(Path(__file__).with_suffix(".toml").read_text()), []
for position in POSITIONS:
    tables["fault"]["position_pu"] = position / 100
    runs.append(simulate(parse_scenario(tables)))

figure, panels = plt.subplots(1, 2, sharey=True, figsize=(8, 4), layout="constrained")
for panel, (title, path) in zip(panels, SETTINGS.items(), strict=True):
    line = load_settings(path)
    for name, both in (("One end", False), ("Two ends", True)):
        errors, patrols = [], []
        for run in runs:
            answer = replay_waveforms(
                run.local, line.settings, run.remote if both else None, line.remote_settings
            ).summary
            errors.append(100 * (answer["distance_pu"] - run.truth["distance_pu"]))
            patrols.append(100 * answer["patrol_pu"])
        panel.errorbar(
            [position + 2 * both - 1 for position in POSITIONS], errors, patrols, fmt="o", capsize=3, label=name
        )
        print(f"{title}, {name.lower()}: at worst {max(map(abs, errors)):.2f} % out")
    panel.axhline(0, color="black", linewidth=1)
    panel.set(title=title, xlabel="Fault position, % of the line", xticks=POSITIONS)
panels[0].set(ylabel="Error and stretch to patrol, % of the line")
panels[1].legend(loc="upper left")
figure.savefig("two_ends.png")
