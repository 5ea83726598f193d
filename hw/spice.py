"""The SPICE model of one channel, from its terminals to the converter, and a way to run it in ngspice."""

import math
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from hw.channel import Channel
from hw.parts import RAIL_V

_FILTER = """\
R2 select mid {R2}
R3 mid pole {R3}
C1 pole 0 {C1}
D1a pole plus bav199
D1b minus pole bav199
XU1a pole buffer buffer opamp
R4 buffer junction {R4}
R5 junction sense {R5}
C2 junction filtered {C2}
C3 sense 0 {C3}
XU1b sense filtered filtered opamp
R6 filtered pin {R6}
* AD7606: input resistance, then its second-order filter as an RLC section
Radc pin 0 {adc_ohms}
Eadc adc1 0 pin 0 {adc_gain}
Rdamp adc1 adc2 {adc_damping}
Ladc adc2 out {adc_radian_s}
Cadc out 0 {adc_radian_s}
Vplus plus 0 {rail}
Vminus minus 0 -{rail}
.model bav199 D(IS=1e-15 N=1.2 RS=1 CJO=2p)
* One pole, an open-loop gain of a million, and an output that stays inside the rails
.subckt opamp p n o
G1 0 x p n 1
Rx x 0 1e6
Cx x 0 {opamp_radian_s}
Bo o 0 V={rail}*tanh(V(x)/{rail})
.ends
"""

_ISOLATOR = """\
* The isolated amplifier, clipped where its datasheet stops promising linearity
Riso inp inn {iso_ohms}
Biso iso1 0 V={iso_gain}*max(-{iso_linear_v},min({iso_linear_v},V(inp,inn)))
Rdelay iso1 iso2 1
Cdelay iso2 0 {iso_delay_s}
Boutp outp 0 V=1.44+V(iso2)/2
Boutn outn 0 V=1.44-V(iso2)/2
R30 outn inverting {R30}
R32 inverting select {R32}
R31 outp direct {R31}
R33 direct 0 {R33}
XU4 direct inverting select opamp
"""

_INPUTS = {
    "low-level": "Vin in 0 {source}\nR1 in 0 {R1}\nVJP1 in select 0\n",
    "voltage": "Vin in inn {source}\nR10 in a {R10}\nR11 a b {R11}\nR12 b inp {R12}\nR13 inp inn {R13}\n"
    "C10 inp inn {C10}\nVneutral inn 0 0\n" + _ISOLATOR,
    "current": "Iin 0 in {source}\nR20 in a {R20}\nLshunt a 0 {shunt_henries}\nR21 in inp {R21}\nR22 0 inn {R22}\n"
    "C20 inp inn {C20}\n" + _ISOLATOR,
}


def netlist(channel: Channel, source: str, control: str) -> str:
    values = channel.nominal
    values["rail"] = RAIL_V
    values["adc_damping"] = math.sqrt(2)
    values["adc_radian_s"] = 1 / (2 * math.pi * values["adc_corner_hz"])
    values["opamp_radian_s"] = 1 / (2 * math.pi * values["opamp_hz"])
    circuit = (_INPUTS[channel.kind] + _FILTER).format(source=source, **{k: f"{v:.7g}" for k, v in values.items()})
    title = f"relay21 front end, {channel.name} input. Written by python -m hw.build"
    return f"{title}\n{circuit}.control\n{control}\nquit\n.endc\n.end\n"


def example(channel: Channel) -> str:
    """A netlist to keep and run by hand: full scale in, so 10 V out, at 50 and 60 Hz."""
    return netlist(channel, f"DC 0 AC {channel.full_scale:.7g}", "ac lin 3 50 60\nprint vm(out) vp(out)*180/pi")


def run(channel: Channel, source: str, analysis: str, vectors: str) -> np.ndarray:
    """One row for each point of the analysis: its scale, then the vectors."""
    control = f"set wr_singlescale\nset numdgt=12\n{analysis}\nwrdata result.txt {vectors}"
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "channel.cir").write_text(netlist(channel, source, control), encoding="ascii")
        done = subprocess.run(["ngspice", "-b", "channel.cir"], cwd=folder, capture_output=True, text=True, timeout=60)
        result = Path(folder, "result.txt")
        if not result.exists():
            raise RuntimeError(f"ngspice gave no result:\n{done.stdout}{done.stderr}")
        return np.loadtxt(result, ndmin=2)


def response(channel: Channel, hz: float) -> complex:
    """Volts at the converter for a full-scale input."""
    ((_, real, imaginary),) = run(channel, f"DC 0 AC {channel.full_scale}", f"ac lin 1 {hz} {hz}", "v(out)")
    return complex(real, imaginary)
