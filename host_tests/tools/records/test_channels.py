"""Finding the six channels by name, and mapping them by hand."""

import random
import tomllib

import numpy as np
import pytest

from host_tests.helpers.record_files import NAMES, UNITS, comtrade, fault, load, worst_error
from relay21_host.errors import InputError
from relay21_host.records import naming
from relay21_host.records.model import Channel

# Voltages / currents / decoys, which are volts or amperes by their first letter
HABITS = [
    "VA(kV) VB(kV) VC(kV) / IA IB IC / VS(kV) IP IG V1MEM",
    "VA VB VC / IA IB IC / IAL IBL ICL IAX IBX ICX IAY IBY ICY IAT IBT ICT",
    "VAY VBY VCY / IAW IBW ICW / VDC1 VDC2",
    "F5-VA F6-VB F7-VC / F1-IA F2-IB F3-IC / F4-IG F8-VN SRC~1~~Vag~Mag SRC~1~~Vbg~Mag SRC~1~~Vcg~Mag",
    "J2~-VA J2~-VB J2~-VC / J1~-IA J1~-IB J1~-IC / ",
    "M5-VA M6-VB M7-VC / F9-IA F10-IB F11-IC / ",
    "VA~V_LT_SE_A_SE_B VB~V_LT_SE_A_SE_B VC~V_LT_SE_A_SE_B / IA~I_LT_SE_A IB~I_LT_SE_A IC~I_LT_SE_A / VA1~V_LT~mag",
    "VA_G1 VB_G1 VC_G1 / IA_G1 IB_G1 IC_G1 / IN_G1",
    "U1_TPL U2_TPL U3_TPL / I1_TC_LT I2_TC_LT I3_TC_LT / I4_TC_LT",
    "VA VB VV / IA IB IV / VN IN",
    "HV~Bus~VR HV~Bus~VS HV~Bus~VT / HV~IR HV~IS HV~IT / IN",
    "LINE_UL1 LINE_UL2 LINE_UL3 / LINE_A_IL1 LINE_A_IL2 LINE_A_IL3 / UN",
    "LINE~ULA LINE~ULB LINE~ULC / LINE~SUM~ILA LINE~SUM~ILB LINE~SUM~ILC / ",
    "LINE_UL1 LINE_UL2 LINE_UL3 / W1_CT_IL1 W1_CT_IL2 W1_CT_IL3 / IDL1 IDL2 IDL3 IDL1MAG IBIAS",
    "UL1 UL2 UL3 / IL1 IL2 IL3 / REM1~IL1 REM1~IL2 REM1~IL3",
    "TW-UL1E TW-UL2E TW-UL3E / TW-IL1 TW-IL2 TW-IL3 / ",
    "uL1 uL2 uL3 / iL1 iL2 iL3 / uL12 uL23 uL31 iE Uen",
    "MPV3p1:V~A MPV3p1:V~B MPV3p1:V~C / MPI3p1:I~A MPI3p1:I~B MPI3p1:I~C / ",
    "VAN VBN VCN / IA IB IC / VAB VBC VCA IN IM",
    "V1 V2 V3 / I1 I2 I3 / V0 I0 U21 U32 U13",
    "U~L1-N U~L2-N U~L3-N / I~L1 I~L2 I~L3 / U~L1-L2 U~L2-L3 U~L3-L1",
    "220kV母线I_Ua 220kV母线I_Ub 220kV母线I_Uc / 213开关_Ia 213开关_Ib 213开关_Ic / ",
    "5-Ua 6-Ub 7-Uc / 1-Ia 2-Ib 3-Ic / 4-3I0 8-3U0",
    "系统A相电压 系统B相电压 系统C相电压 / 保护电流A相1 保护电流B相1 保护电流C相1 / ",
    "UAC_L1 UAC_L2 UAC_L3 / IAC_L1 IAC_L2 IAC_L3 / ",
    "Ua Uв Uc / Ia Iв Ic / 3Io 3Uo I1 I2 U2",
    "Ua Ub Uc / Ia Ib Ic / I1 I2 I0 U1 U2 U0 Uab Ubc Uca Iab Ibc Ica",
    "Ua_1СШ-110_ТН Ub_1СШ-110_ТН Uc_1СШ-110_ТН / Ia~В1 Ib~В1 Ic~В1 / ",
    "HCSA HCSB HCSC / HCSA~~-HVS1A HCSB~~-HVS1B HCSC~~-HVS1C / ",
    "Ua1:~Sub88 Ub1:~Sub88 Uc1:~Sub88 / Ia1:~Sub88 Ib1:~Sub88 Ic1:~Sub88 / ",
    "BAlta:~A2 BAlta:~B2 BAlta:~C2 / Is:1 Is:2 Is:3 / ",
    "S1)~N1 S1)~N2 S1)~N3 / IBUR1A IBUR1B IBUR1C / ",
    "VaBus VbBus VcBus / IBURA1 IBURB1 IBURC1 / ",
    "VR VY VB / IR IY IB / VN IN",
    "Red~volts White~volts Blue~volts / Red~amps White~amps Blue~amps / ",
    "Tensão~fase~A Tensão~fase~B Tensão~fase~C / Corrente~fase~A Corrente~fase~B Corrente~fase~C / ",
    "U0 U4 U8 / I0 I4 I8 / ",
    "CH1~VA CH2~VB CH3~VC / CH4~IA CH5~IB CH6~IC / CH7~IN",
    "A1:~UL1 A2:~UL2 A3:~UL3 / A4:~IL1 A5:~IL2 A6:~IL3 / ",
    "01~Ua 02~Ub 03~Uc / 09~Ia 10~Ib 11~Ic / ",
    "Vabc:1 Vabc:2 Vabc:3 / Iabc(1) Iabc(2) Iabc(3) / ",
    "PhV.phsA PhV.phsB PhV.phsC / A.phsA A.phsB A.phsC / ",
]


def names_of(text):
    return [name.replace("~", " ") for name in text.split()]


@pytest.mark.parametrize("habit", HABITS)
def test_each_makers_names_give_one_set_in_any_order(habit):
    voltages, currents, decoys = map(names_of, habit.split("/"))
    units = dict.fromkeys(voltages, "kV") | dict.fromkeys(currents, "A")
    units |= {name: "A" if "I" in name.upper() else "kV" for name in decoys}
    order = list(units)
    for seed in range(4):
        channels = [Channel(number, name, units[name]) for number, name in enumerate(order, 1)]
        for kind, wanted in (("voltage", voltages), ("current", currents)):
            assert [[one.name for one in trio] for trio in naming.three_phase_sets(channels, kind)] == [wanted]
        random.Random(seed).shuffle(order)


def test_decoys_of_a_travelling_wave_relay_are_not_a_set():
    names = "VA VB VC VAR VBR VCR DVA DVB DVC IA IB IC IAR IBR ICR DIA DIB DIC".split()
    channels = [Channel(number, name, "A" if "I" in name else "V") for number, name in enumerate(names, 1)]
    assert [trio[0].name for kind in ("voltage", "current") for trio in naming.three_phase_sets(channels, kind)] == [
        "VA",
        "IA",
    ]


def test_one_phase_of_three_circuits_is_not_a_set():
    channels = [Channel(number, f"LINE_{letter}_IL1", "A") for number, letter in enumerate("ABC", 1)]
    assert naming.three_phase_sets(channels, "current") == []


def test_the_phase_field_serves_where_names_say_nothing(tmp_path):
    names = ("one", "two", "six", "north", "east", "west")
    assert worst_error(load(comtrade(tmp_path, fault()[:, [2, 0, 1, 3, 4, 5]], names=names, phases="CABABC"))) < 1e-4


def test_names_win_over_the_phase_field(tmp_path):
    assert load(comtrade(tmp_path, phases="AAAAAA")).warnings == []
    waveforms = load(comtrade(tmp_path, phases="ACBABC"))
    assert worst_error(waveforms) < 1e-4 and "disagree" in waveforms.warnings[0]


def two_breakers(folder, share=0.3, names=("IAW", "IBW", "ICW", "IAX", "IBX", "ICX")):
    values = np.column_stack([fault() * [1, 1, 1, share, share, share], fault()[:, 3:] * (share - 1)])
    return comtrade(folder, values, names=(*NAMES[:3], *names), units=(*UNITS, "A", "A", "A"))


def test_several_sets_are_listed_with_lines_that_work_as_pasted(tmp_path):
    path = two_breakers(tmp_path)
    with pytest.raises(InputError, match="2 sets of currents fit") as caught:
        load(path)
    lines = str(caught.value).split("\n\n")[1]
    assert '# ia = "IAX"' in lines
    assert load(path, **tomllib.loads(lines)["channels"]).names[3:] == ("IAW", "IBW", "ICW")


def test_duplicate_names_are_offered_by_number(tmp_path):
    path = two_breakers(tmp_path, names=NAMES[3:] * 2)
    with pytest.raises(InputError, match=r"ia = 4\n(.|\n)*# ia = 7"):
        load(path)
    with pytest.raises(InputError, match="as are channels 4 and 7"):
        load(path, ia="IA", ib=5, ic=6)


def test_an_unwired_set_is_no_rival(tmp_path):
    waveforms = load(two_breakers(tmp_path, share=1))
    assert worst_error(waveforms) < 1e-4 and "only IAW, IBW, ICW carries a signal" in waveforms.warnings[0]


def test_a_mapping_adds_and_reverses(tmp_path):
    waveforms = load(two_breakers(tmp_path), ia=["IAW", "-IAX"], ib=[5, -8], ic="icw - ICX")
    assert worst_error(waveforms) < 1e-4
    assert waveforms.names[3:] == ("IAW - IAX", "IBW - IBX", "ICW - ICX")


def test_a_name_matches_whichever_way_its_accents_are_stored(tmp_path):
    path = comtrade(tmp_path, names=("Su\u0308d", "Nord", "Ost", *NAMES[3:]))
    assert worst_error(load(path, va="S\u00fcd", vb="Nord", vc="Ost")) < 1e-4


@pytest.mark.parametrize(
    "channels, message",
    [
        ({"va": "VAA", "vb": 2, "vc": 3}, "no such channel. Did you mean VA"),
        ({"va": 9, "vb": 2, "vc": 3}, "no such channel"),
        ({"va": 4, "vb": 2, "vc": 3}, "needs a voltage"),
        ({"va": 2, "vb": 2, "vc": 3}, "name the same channel"),
        ({"va": 1}, "give all of va, vb, vc"),
    ],
)
def test_a_wrong_mapping_is_named(tmp_path, channels, message):
    with pytest.raises(InputError, match=message):
        load(comtrade(tmp_path), **channels)


def test_voltages_between_phases_are_refused(tmp_path):
    with pytest.raises(InputError, match="needs each phase to earth"):
        load(comtrade(tmp_path, names=("U21", "U32", "U13", "I1", "I2", "I3")))
