"""Lab 3: the error from one end of a double-circuit line, with and without a model of the other circuit."""

import tomllib
from pathlib import Path

import matplotlib.pyplot as plt

from relay21_host.replay import replay_waveforms
from relay21_host.simulate import parse_scenario, simulate

POSITIONS = [10, 30, 50, 70, 90]  # percent of the line
METHODS = {"takagi": "Eq. 13, which ignores the other circuit", "combined": "With the other circuit modelled"}

tables = tomllib.loads(Path(__file__).with_suffix(".toml").read_text())
figure, panels = plt.subplots(1, 2, sharey=True, figsize=(8, 4), layout="constrained")
for panel, state in zip(panels, ("in_service", "earthed"), strict=True):
    estimates = []
    for position in POSITIONS:
        tables["parallel"]["state"], tables["fault"]["position_pu"] = state, position / 100
        run = simulate(parse_scenario(tables))
        estimates.append(replay_waveforms(run.local, run.scenario.settings).summary["estimates"])
    for method, name in METHODS.items():
        errors = [100 * found[method] - position for found, position in zip(estimates, POSITIONS, strict=True)]
        panel.plot(POSITIONS, errors, "o-", label=name)
        print(f"{state}, {method}: {errors[-1]:+.1f} % for a fault at {POSITIONS[-1]} %")
    panel.set(title=f"Other circuit {state.replace('_', ' ')}", xlabel="Fault position, % of the line")
    panel.grid()
panels[0].set(ylabel="Error, % of the line")
panels[1].legend(loc="upper left")
figure.savefig("parallel_line.png")
