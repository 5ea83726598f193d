"""CSV as oscilloscopes, simulators and spreadsheets save it."""

import numpy as np
import pytest

from host_tests.helpers.record_files import CT, RATE_HZ, TIMES, VT, csv_rows, fault, load, worst_error
from relay21_host.errors import InputError

HEADING = "time,VA,VB,VC,IA,IB,IC\n"
PLAIN = HEADING + csv_rows()
TABLE = np.column_stack([TIMES, fault()])
IN_UNITS = TABLE * [1e3, 1e-3, 1e-3, 1e-3, 1, 1, 1]
COUNTED = np.column_stack([np.arange(256), TABLE])


def german(value):
    return f"{value:,.7f}".translate(str.maketrans(",.", ".,"))


def beside(labels):
    """Tektronix puts its settings in the first columns of the first rows."""
    rows = csv_rows().splitlines()
    return "".join(f"{(labels + [','] * 256)[at]},,{row}\n" for at, row in enumerate(rows))


FORMS = {
    "plain": PLAIN,
    "windows": PLAIN.replace("\n", "\r\n"),
    "old mac": PLAIN.replace("\n", "\r"),
    "no last line end": PLAIN.strip(),
    "tabs": PLAIN.replace(",", "\t"),
    "bars": PLAIN.replace(",", " | "),
    "spaces": "# t [s]  Ua [V]  Ub [V]  Uc [V]  Ia [A]  Ib [A]  Ic [A]\n" + csv_rows(None, " ", "{:15.7e}".format),
    "quoted": "".join('"' + row.replace(",", '","') + '"\n' for row in PLAIN.splitlines()),
    "excel": "sep=;\nStörschrieb;;\n\nt [ms];Ua [kV];Ub [kV];Uc [kV];Ia [A];Ib [A];Ic [A]\n"
    + csv_rows(IN_UNITS, ";").replace(".", ",")
    + ";;;;;;\n",
    "thousands points": HEADING.replace(",", ";") + csv_rows(None, ";", german),
    "thousands commas": HEADING + csv_rows(number='"{:,.7f}"'.format),
    "quoted decimal commas": HEADING + csv_rows(number=lambda value: f'"{value:.7f}"'.replace(".", ",")),
    "row of units": "Zeit,UL1,UL2,UL3,IL1,IL2,IL3\nms,kV,kV,kV,A,A,A\n" + csv_rows(IN_UNITS),
    "suffixes": "t_ms,va_kV,vb_kV,vc_kV,ia_A,ib_A,ic_A\n" + csv_rows(IN_UNITS),
    "slashes": "t/ms,U_R/kV,U_S/kV,U_T/kV,I_R/A,I_S/A,I_T/A\n" + csv_rows(IN_UNITS),
    "spaced units": "T (ms),Ua [k V],Ub [k V],Uc [k V],Ia [A],Ib [A],Ic [A]\n" + csv_rows(IN_UNITS),
    "phase like a unit": "t,V_A,V_B,V_C,I_A,I_B,I_C\n" + csv_rows(),
    "words": "Time (s),"
    + ",".join(f"Phase {phase} {kind}" for kind in ("voltage", "current") for phase in "ABC")
    + "\n"
    + csv_rows(),
    "ltspice": "time\tV(a)\tV(b)\tV(c)\tI(Ra)\tI(Rb)\tI(Rc)\n" + csv_rows(None, "\t", "{:.15e}".format),
    "pscad": "Domain, Vs:1, Vs:2, Vs:3, Is:1, Is:2, Is:3\n" + csv_rows(None, ", "),
    "simulink": "time,Vabc(1),Vabc(2),Vabc(3),Iabc(1),Iabc(2),Iabc(3)\n" + csv_rows(),
    "atp": "t,v:BUSA,v:BUSB,v:BUSC,c:BUSA-LINA,c:BUSB-LINB,c:BUSC-LINC\n" + csv_rows(),
    "powerfactory": "All calculations,Bus,Bus,Bus,Line,Line,Line\nTime in ms,"
    + ",".join(
        f"Phase {kind} {phase} in {unit}" for kind, unit in (("Voltage", "kV"), ("Current", "A")) for phase in "ABC"
    )
    + "\n"
    + csv_rows(IN_UNITS),
    "pandas": "," + HEADING + csv_rows(COUNTED),
    "time last": "IC,IB,IA,VC,VB,VA,t\n" + csv_rows(TABLE[:, ::-1]),
    "trigger at zero": HEADING + csv_rows(TABLE - [0.07, 0, 0, 0, 0, 0, 0]),
    "rounded time": HEADING + "".join(f"{row[0]:.4f}," + csv_rows(row[None, 1:]) for row in TABLE),
    "epoch": HEADING + "".join(f"{1.77e9 + row[0]:.6f}," + csv_rows(row[None, 1:]) for row in TABLE),
    "iso dates": HEADING + "".join(f"2026-03-14T09:30:{row[0]:09.6f}Z," + csv_rows(row[None, 1:]) for row in TABLE),
    "date and time": "date,"
    + HEADING
    + "".join(f"14.03.2026,09:30:{row[0]:09.6f}," + csv_rows(row[None, 1:]) for row in TABLE),
    "tektronix": "Model,MSO58\nRecord Length,256\nSample Interval,6.25e-4\nProbe,10,10,10,1,1,1\n\n"
    + "TIME,VA,VB,VC,IA,IB,IC\n"
    + csv_rows(),
    "rigol": "X,VA,VB,VC,IA,IB,IC,Start,Increment,\nSequence,Volt,Volt,Volt,Amp,Amp,Amp,-7.0e-02,6.25e-04\n"
    + csv_rows(COUNTED[:, [0, 2, 3, 4, 5, 6, 7]]).replace("\n", ",\n"),
    "yokogawa": '"Model","DL850"\n"TraceName","U1","U2","U3","I1","I2","I3"\n"BlockSize",256,256,256,256,256,256\n'
    + '"VUnit","V","V","V","A","A","A"\n"HResolution",'
    + ",".join(["6.25E-04"] * 6)
    + '\n"HUnit","s","s","s","s","s","s"\n'
    + "".join("," + row + "\n" for row in csv_rows(fault()).splitlines()),
    "remarks": HEADING.replace("\n", ",note\n") + csv_rows().replace("\n", ",ok\n"),
    "repeated heading": HEADING + csv_rows(TABLE[:100]) + "\n" + HEADING + "# page 2\n" + csv_rows(TABLE[100:]),
}


def save(folder, text, encoding="utf-8"):
    (folder / "fault.csv").write_bytes(text.encode(encoding))
    return folder / "fault.csv"


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_waveforms(tmp_path, form):
    waveforms = load(save(tmp_path, FORMS[form]))
    assert (len(waveforms.values), waveforms.warnings) == (256, [])
    assert waveforms.rate_hz == pytest.approx(RATE_HZ, rel=5e-5)
    assert np.abs(waveforms.values - fault()).max() < 0.1


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252", "cp1251", "gbk"])
def test_encodings(tmp_path, encoding):
    heading = {
        "cp1251": "Время [мс],Uа [кВ],Uв [кВ],Uс [кВ],Iа [А],Iв [А],Iс [А]\n",
        "gbk": "时间(ms),A相电压(kV),B相电压(kV),C相电压(kV),A相电流(A),B相电流(A),C相电流(A)\n",
    }.get(encoding, "Durée [ms],Ua [kV],Ub [kV],Uc [kV],Ia [A],Ib [A],Ic [A]\n")
    assert worst_error(load(save(tmp_path, heading + csv_rows(IN_UNITS), encoding))) < 1e-5


def test_columns_without_names_are_taken_in_order_with_a_warning(tmp_path):
    keysight = "x-axis,1,2,3,4,5,6\nsecond,Volt,Volt,Volt,Ampere,Ampere,Ampere\n" + csv_rows(number="{:+.6E}".format)
    for text in (csv_rows(), keysight, beside(["Record Length,256", "Source,CH1"])):
        waveforms = load(save(tmp_path, text))
        assert worst_error(waveforms) < 1e-5 and "have no names" in waveforms.warnings[0]


def test_what_the_file_leaves_out_can_be_set(tmp_path):
    path = save(tmp_path, HEADING[5:] + csv_rows(fault()))
    with pytest.raises(InputError, match="set rate_hz"):
        load(path)
    assert worst_error(load(path, rate_hz=RATE_HZ)) < 1e-5
    path = save(tmp_path, HEADING + csv_rows(IN_UNITS))
    with pytest.raises(InputError, match="time_unit"):
        load(path)
    with pytest.raises(InputError, match="voltage_unit"):
        load(path, time_unit="ms")
    assert worst_error(load(path, time_unit="ms", voltage_unit="kV")) < 1e-5


def test_an_oscilloscope_that_shows_currents_as_volts(tmp_path):
    heading = "Time (s),CH1 (V),CH2 (V),CH3 (V),CH4 (V),CH5 (V),CH6 (V)\n"
    path = save(tmp_path, heading + csv_rows(TABLE / [1, VT, VT, VT, CT, CT, CT]))
    channels = dict(zip(("va", "vb", "vc", "ia", "ib", "ic"), range(1, 7), strict=True))
    with pytest.raises(InputError, match="set current_unit"):
        load(path, **channels)
    assert worst_error(load(path, values="secondary", current_unit="A", **channels)) < 1e-5


def test_a_variable_step_simulation(tmp_path):
    times = np.sort(np.concatenate([np.cumsum(np.random.default_rng(1).uniform(1e-5, 2e-4, 1500)), [0, 0.07, 0.07]]))
    assert worst_error(load(save(tmp_path, HEADING + csv_rows(np.column_stack([times, fault(times)]))))) < 1e-3


def test_a_fast_oscilloscope_is_averaged_down(tmp_path):
    times = np.arange(40_000) / 400e3
    waveforms = load(save(tmp_path, HEADING + csv_rows(np.column_stack([times, fault(times)]))))
    assert waveforms.rate_hz == pytest.approx(100e3) and worst_error(waveforms) < 1e-4


@pytest.mark.parametrize("cell", ["", "NaN", "n/a", "#DIV/0!", "#WERT!", "inf"])
def test_a_cell_without_a_value_is_filled_in(tmp_path, cell):
    rows = PLAIN.splitlines()
    time, _, rest = rows[40].split(",", 2)
    rows[40] = f"{time},{cell},{rest}"
    waveforms = load(save(tmp_path, "\n".join(rows)))
    assert worst_error(waveforms) < 1e-3 and "Missing values in 1 of" in waveforms.warnings[0]


@pytest.mark.parametrize(
    "text, message",
    [
        (PLAIN.replace("\n0.025,", "\nabout 0.025,"), 'line 42: .* it reads "about'),
        (PLAIN.replace("\n0,", "\n#DIV/0!,"), "sample 1 has no valid time"),
        (HEADING + csv_rows(number=lambda value: f"({-value})" if value < 0 else str(value)), r"line 6: .*\(1456"),
        (HEADING + csv_rows(number="{:.5f}".format).replace(".", ","), "decimal commas"),
        (PLAIN + csv_rows(), "time does not advance at sample 257"),
        (HEADING + csv_rows(TABLE[:40]), "under three cycles"),
        (HEADING, "no table of numbers"),
        ("", "no table of numbers"),
    ],
    ids=range(8),
)
def test_a_doubtful_file_is_refused_with_its_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        load(save(tmp_path, text))
