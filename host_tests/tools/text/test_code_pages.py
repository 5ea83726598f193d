"""Text in the code pages of engineers' computers."""

import random
from pathlib import Path

import pytest

from host_tests.helpers.record_files import LINE_TOML, comtrade
from relay21_host.bench.plan import load_plan
from relay21_host.records import read_record
from relay21_host.resources import EXAMPLES
from relay21_host.settings_file import load_settings
from relay21_host.text import choose_encoding

NAMES = {
    "cp1251": "ПС-220/ДЗЛ_ВЛ-201|Подстанция|ЮЖНАЯ|ШР-12/ОМП|ТЭЦ-5|Л-12|БМРЗ-152|Сириус-3-ЛВ|Київ|ЯЧ.5 ФИДЕР|РП-7",
    "cp866": "Подстанция|ПС-220/ДЗЛ_ВЛ-201|ЮЖНАЯ|БМРЗ-152",
    "gbk": "变电站|220kV母线I_Ua|西塔变|杨庄站|故障录波器|1号机|南京|东郊线|备用|滤波器|Ⅰ母",
    "cp949": "거리 계전기 시험|변전소|신안성|서울|동작 확인|보호 구간 1",
    "cp932": "変電所|距離リレー試験|試験表|東京|性能|ソフト|動作時間の確認",
    "cp950": "變電所 測試|台北|龍潭超高壓",
    "cp1252": "Subestação São João|Süd|Prüfung 20 °C|Départ Général|Línea Ñuble|Größe|Ålesund Sør|SUBESTAÇÃO|L1 – L2",
    "cp1250": "Rozdzielnia Łódź Północ|Zkouška ochrany Přeštice",
    "cp1253": "Υποσταθμός|ΚΥΤ ΑΧΑΡΝΩΝ|Άγιος Στέφανος",
    "cp1254": "Trafo merkezi Şişli ağ",
}


@pytest.mark.parametrize("page", NAMES)
def test_short_names(page):
    for name in NAMES[page].split("|"):
        data = f"{name},1,1999\r\n".encode(page)
        assert data.decode(choose_encoding(data, Path("r.cfg"))) == f"{name},1,1999\r\n"


@pytest.mark.parametrize("page, leads", [("cp949", range(0xB0, 0xC9)), ("gbk", range(0xB0, 0xD7))])
def test_rare_words_are_read_rightly_or_doubted(page, leads):
    """Every Korean syllable is a Chinese character too."""
    chance, silent = random.Random(1), 0
    for _ in range(100):
        data, doubts = bytes(b for _ in range(5) for b in (chance.choice(leads), chance.randrange(0xA1, 0xFF))), []
        silent += choose_encoding(data, Path("plan.toml"), doubts=doubts) != page and not doubts
    assert silent <= 2


def test_rare_chinese_is_not_taken_for_greek_with_misplaced_accents():
    doubts = []
    page = choose_encoding(("韭父孤狙" * 12).encode("gbk"), Path("r.cfg"), doubts=doubts)
    assert page == "gbk" or "--encoding gbk" in " ".join(doubts)


def test_only_a_close_guess_is_said(tmp_path):
    clear = read_record(comtrade(tmp_path, encoding="cp1251", station="ПС-220/ДЗЛ_ВЛ-201"))
    assert (clear.station, clear.warnings) == ("ПС-220/ДЗЛ_ВЛ-201", [])
    path = comtrade(tmp_path, encoding="cp1251", station="РП-7")
    assert "--encoding gbk" in read_record(path).warnings[0] and read_record(path, "cp1251").warnings == []
    (tmp_path / "line.toml").write_bytes(("# РП-7\n" + LINE_TOML).encode("cp1251"))
    assert "save it as UTF-8" in load_settings(tmp_path / "line.toml").warnings[0]


@pytest.mark.parametrize("page, title", [("cp949", "거리 계전기 시험"), ("cp932", "性能試験表"), ("cp950", "測試功能")])
def test_a_plans_title(tmp_path, page, title):
    """In CP932 and CP950, the second byte of some characters is a backslash."""
    lines = (EXAMPLES / "plans" / "commissioning.toml").read_text("utf-8").splitlines()
    text = "\n".join(f'title = "{title}"' if line.startswith("title") else line for line in lines)
    (tmp_path / "plan.toml").write_bytes(text.encode(page))
    assert load_plan(tmp_path / "plan.toml").title == title
