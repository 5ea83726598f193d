"""Lab 2: the error of a plain reactance measurement and of Eq. 13, against fault resistance."""

import tomllib
from pathlib import Path

import matplotlib.pyplot as plt

from relay21_host.replay import replay_waveforms
from relay21_host.simulate import parse_scenario, simulate

OHMS = [0, 10, 20, 40]
CASES = {  # the load angle, and the angle of the remote source's impedance
    "Exporting": (20, 84.3),
    "Importing": (-20, 84.3),
    "Exporting, remote source at 70°": (20, 70),
}

tables = tomllib.loads(Path(__file__).with_suffix(".toml").read_text())
figure, (left, right) = plt.subplots(1, 2, sharey=True, figsize=(8, 4), layout="constrained")
for name, (load_deg, source_deg) in CASES.items():
    plain, takagi = [], []
    for ohm in OHMS:
        tables["fault"]["resistance_ohm"], tables["load"]["angle_deg"] = ohm, load_deg
        tables["remote_end"] = {"angle_deg": source_deg}
        run = simulate(parse_scenario(tables))
        answer = replay_waveforms(run.local, run.scenario.settings).summary
        plain.append(100 * (answer["impedance_ohm"][1] / tables["line"]["z1_ohm"][1] - run.truth["distance_pu"]))
        takagi.append(100 * (answer["estimates"]["takagi"] - run.truth["distance_pu"]))
    left.plot(OHMS, plain, "o-")
    right.plot(OHMS, takagi, "o-", label=name)
    print(f"{name}, {OHMS[-1]} ohm: reactance {plain[-1]:+.1f} %, Eq. 13 {takagi[-1]:+.1f} %")
left.set(title="Loop reactance over line reactance", xlabel="Fault resistance, ohm", ylabel="Error, % of the line")
right.set(title="Eq. 13", xlabel="Fault resistance, ohm")
right.legend(loc="upper left")
left.grid()
right.grid()
figure.savefig("fault_resistance.png")
