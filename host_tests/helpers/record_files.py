"""A fault with a closed-form solution, and writers, independent of the product, that save it as recorders do."""

import copy
import struct
from pathlib import Path

import numpy as np

from relay21_host.cli import main
from relay21_host.records import load_waveforms
from relay21_host.replay import replay
from relay21_host.settings_file import settings_from_tables

HZ, RATE_HZ, INCEPTION_S = 50, 1600, 0.07
Z1, Z0 = 3 + 40j, 25 + 120j
VT, CT = 2000, 600
RATIOS = np.repeat([VT, CT], 3)
TABLES = {
    "system": {"frequency_hz": HZ, "voltage_kv": 220, "vt_ratio": VT, "ct_ratio": CT, "ct_secondary_a": 1},
    "line": {"length": 100, "z1_ohm": [Z1.real, Z1.imag], "z0_ohm": [Z0.real, Z0.imag]},
}
LINE_TOML = """[system]
frequency_hz = 50
voltage_kv = 220
vt_ratio = 2000
ct_ratio = 600
ct_secondary_a = 1

[line]
length = 100
z1_ohm = [3, 40]
z0_ohm = [25, 120]
"""
NAMES = ("VA", "VB", "VC", "IA", "IB", "IC")
UNITS = ("V", "V", "V", "A", "A", "A")
TIMES = np.arange(256) / RATE_HZ
HOSTILE = ("<script>alert(1)</script>", "=1+1")


def fault(times=TIMES, distance_pu=0.4, inception_s=INCEPTION_S):
    """Volts and amperes of a solid A to earth fault, fed from one end by half the line's impedance, with some load."""
    loop, turn = (2 * Z1 + Z0) / 3, np.exp(-2j * np.pi / 3 * np.arange(3))
    emf = 220e3 * np.sqrt(2 / 3) * turn * np.exp(1j * np.angle(loop)) * -1j * np.exp(-2j * np.pi * HZ * inception_s)
    load = emf / 3000
    before = np.concatenate([emf - 0.5 * Z1 * load, load])
    current = (before[0] - distance_pu * Z1 * load[0]) / ((0.5 + distance_pu) * loop)
    change = current * np.array([-0.5 * loop, *[-0.5 * (Z0 - Z1) / 3] * 2, 1, 0, 0])
    phasors = before + np.outer(times >= inception_s, change)
    return (phasors * np.exp(2j * np.pi * HZ * times)[:, None]).real


def steady(times=TIMES):
    return fault(times, inception_s=1e3)


def comtrade_parts(
    values=None,
    *,
    names=NAMES,
    units=UNITS,
    phases=None,
    revision="1999",
    kind="BINARY",
    rates=None,
    stamps=None,
    multiplier=1,
    ratios=None,
    skews_us=None,
    status=3,
    date="14/03/2026,09:30:00.000000",
    frequency="50",
    station="North",
    first_number=1,
):
    """The CFG's lines and the DAT's rows. `values` are written as they are, whatever `units` and `ratios` claim."""
    values = fault() if values is None else values
    count, width = values.shape
    gains = np.maximum(np.abs(values).max(axis=0), 1e-9) / 32000
    raw = np.round(values / gains).astype(int)
    lines = [f"{station},DFR" + (f",{revision}" if revision else ""), f"{width + status},{width}A,{status}D"]
    for at in range(width):
        tail = "," + (ratios[at] if ratios else "1,1,P") if revision else ""
        phase, skew = phases[at] if phases else "", skews_us[at] if skews_us else 0
        lines.append(f"{at + 1},{names[at]},{phase},,{units[at]},{gains[at]:.9g},0,{skew},-32767,32767{tail}")
    lines += [f"{at + 1},DI{at}{',,' if revision else ''},0" for at in range(status)]
    lines += [frequency, *(rates or ["1", f"{RATE_HZ},{count}"]), date, date, kind]
    lines += [str(multiplier)] * bool(revision) + ["0,0", "0,0"] * (revision == "2013")
    stamps = np.arange(count) * 1e6 / RATE_HZ if stamps is None else stamps
    code = {"BINARY": "h", "BINARY32": "i", "FLOAT32": "f"}.get(kind.upper())
    rows = []
    for number, (stamp, row) in enumerate(zip(stamps, raw.tolist(), strict=True), first_number):
        if code:
            rows.append(struct.pack(f"<II{width}{code}", number, round(stamp), *row) + b"\0\0" * -(-status // 16))
        else:
            rows.append(",".join(map(str, [number, round(stamp), *row, *[0] * status])).encode() + b"\r\n")
    return lines, rows


def save_pair(folder, lines, rows, encoding="utf-8", stem="fault"):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / f"{stem}.dat").write_bytes(b"".join(rows))
    (folder / f"{stem}.cfg").write_bytes(("\r\n".join(lines) + "\r\n").encode(encoding))
    return folder / f"{stem}.cfg"


def comtrade(folder, values=None, encoding="utf-8", stem="fault", **form):
    return save_pair(folder, *comtrade_parts(values, **form), encoding, stem)


def cff_bytes(kind="ASCII", **form):
    lines, rows = comtrade_parts(kind=kind, revision="2013", **form)
    data = b"".join(rows)
    parts = ["--- file type: CFG ---", *lines, "--- file type: INF ---", "", "--- file type: HDR ---", "a note"]
    parts.append("--- file type: DAT ASCII ---" if kind == "ASCII" else f"--- file type: DAT {kind}: {len(data)} ---")
    return ("\r\n".join(parts) + "\r\n").encode() + data


def csv_rows(table=None, separator=",", number="{:.7g}".format):
    table = np.column_stack([TIMES, fault()]) if table is None else table
    return "".join(separator.join(map(number, row)) + "\n" for row in table.tolist())


def line(**changes):
    tables = copy.deepcopy(TABLES)
    for table, entries in changes.items():
        tables[table] = tables.get(table, {}) | entries
    return settings_from_tables(tables, Path("line.toml"))


def load(path, encoding=None, **channels):
    settings = line(channels=channels)
    return load_waveforms(path, settings.settings, settings.channels, encoding)


def worst_error(waveforms, source=fault):
    """Per unit of each channel's peak, away from the step at inception, where interpolation means nothing."""
    times = waveforms.offset_s + np.arange(len(waveforms.values)) / waveforms.rate_hz
    away = np.abs(times - INCEPTION_S) > 0.004
    truth = source(times)
    return (np.abs(waveforms.values - truth)[away] / np.abs(truth).max(axis=0)).max()


def relay21(capsys, *words):
    """Exit status, standard output and standard error."""
    status = main([str(word) for word in words])
    return status, *capsys.readouterr()


def answer(path, **changes):
    """What `relay21 replay --json` gives."""
    return replay(path, line(**changes)).summary


def faults(summary):
    return [(event["fault_type"], event["forward"]) for event in summary["events"] if event["kind"] == "fault"]


def cev_text(values=None, per_cycle=32, hz=HZ, primary=True, units=True, bits_every=1, settings=""):
    """An SEL compressed event report of these waveforms. TRIP is on from row 2/3, and 52A until row 5/6."""

    def summed(row):
        return f'{row},"{sum((row + ",").encode()) % 65536:04X}"'

    values = (fault() if values is None else values) / np.sqrt(2) / ([1000] * 3 + [1] * 3 if primary else RATIOS)
    volts, amperes = ("(kV)" if primary else "(V)", "(A)") if units else ("", "")
    names = [f'"I{phase}{amperes}"' for phase in "ABC"] + [f'"V{phase}{volts}"' for phase in "ABC"]
    rows = ['"FID"', '"FID=SEL-311C-R500"', '"MONTH","DAY","YEAR","HOUR","MIN","SEC","MSEC"', "3,14,2026,9,30,1,250"]
    rows += ['"FREQ","SAM/CYC_A","SAM/CYC_D","NUM_OF_CYC","EVENT","PRIM_VAL"']
    rows += [f'{hz:.2f},{per_cycle},{per_cycle // bits_every},8,"AG T","{"YES" if primary else "NO"}"']
    rows += [",".join(names) + ',"VS(kV)","TRIG","TRIP * * * * * * * * 52A * * * * * *"']
    for at, row in enumerate(values[:, [3, 4, 5, 0, 1, 2]]):
        word = 0x8000 * (at >= 2 * len(values) // 3) + 0x40 * (at < 5 * len(values) // 6)
        bits, mark = f'"{word:04X}"' if at % bits_every == 0 else '""', ">" if at == 4 * per_cycle else " "
        rows.append(",".join(f"{value:.5f}" for value in row) + f",-99999,{mark},{bits}")
    return "\r\n".join([*map(summed, [*rows, '"SETTINGS"']), f'"{settings}"']) + "\r\n"
