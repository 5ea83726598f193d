"""Lab 5: the local end's voltages, currents and contacts through a reclosure. It reads the folder `pole`."""

import matplotlib.pyplot as plt
import numpy as np

from relay21_host.records import load_waveforms
from relay21_host.settings_file import load_settings

CONTACTS = ["CLOSE", "POLE B CLOSED", "POLE A CLOSED", "TRIP B", "TRIP A"]

record = load_waveforms("pole/local.cfg", load_settings("pole/line.toml").settings)
ms = 1000 * np.arange(len(record.values)) / record.rate_hz
kilo = record.values / 1000

figure, (volts, amps, residual, contacts) = plt.subplots(4, sharex=True, figsize=(8, 6), layout="constrained")
volts.plot(ms, kilo[:, 0], linewidth=1)
volts.set(ylabel="VA, kV")
amps.plot(ms, kilo[:, 3:], linewidth=1, label=["A", "B", "C"])
amps.set(ylabel="Currents, kA")
amps.legend(ncols=3, loc="upper center")
residual.plot(ms, kilo[:, 3:].sum(axis=1), color="black", linewidth=1)
residual.set(ylabel="IA + IB + IC, kA")

status = {channel.name: channel for channel in record.status}
for row, name in enumerate(CONTACTS):
    on = (np.searchsorted(status[name].changes_s, ms / 1000) + status[name].initial) % 2 == 1
    contacts.fill_between(ms, row - 0.3, row + 0.3, where=on, color="grey")
contacts.set(yticks=range(len(CONTACTS)), yticklabels=CONTACTS, xlabel="Time, ms", xlim=(50, ms[-1]))
figure.savefig("single_pole.png")
