"""Lab 1: the size of a fault current's phasor, with and without the Taylor correction. It reads the folder `offset`."""

import matplotlib.pyplot as plt
import numpy as np

from relay21_host.replay import replay

result = replay("offset/local.cfg", "offset/line.toml", trace=True)
ms = 1000 * result.trace.time_s - result.summary["inception_ms"]
current_ka = result.trace.samples[:, 3] / 1000

# The relay's own phasor, and a plain DFT over the same 32 samples
corrected_ka = np.abs(result.trace.phasors[:, 3]) / 1000
plain_ka = np.abs(np.convolve(current_ka, np.exp(2j * np.pi * np.arange(32) / 32) / 16))[: len(ms)]
final_ka = corrected_ka[-1]

figure, (upper, lower) = plt.subplots(2, sharex=True, figsize=(7, 5), layout="constrained")
upper.plot(ms, current_ka, color="black")
upper.set(ylabel="Current in phase A, kA", xlim=(-10, 100))
for name, size_ka in (("Plain DFT", plain_ka), ("With the Taylor correction", corrected_ka)):
    error = 100 * (size_ka / final_ka - 1)
    lower.plot(ms, error, label=name)
    print(f"{name}: at worst {np.abs(error[ms > 25]).max():.1f} % out, from 25 ms on")
lower.set(xlabel="Time from inception, ms", ylabel="Error of the phasor's size, %", ylim=(-15, 15))
lower.legend()
upper.grid()
lower.grid()
figure.savefig("dc_offset.png")
