"""Guesses the code page of text that is not Unicode.

Detectors that were trained on prose fail on a record, which holds a few abbreviations in capitals. Here each reading
pays for its letters, in bits, by how rare they are in its language and how oddly they stand. The cheapest wins.
"""

import re
from typing import NamedTuple


class Page(NamedTuple):
    rarity: int  # of the page itself, among engineers' files
    frequent: str  # letters of everyday and substation words
    other: str = ""  # an alphabet's remaining letters
    everyday: tuple[int, int] | None = None  # a two-byte page keeps the characters of daily use in one range


_CYRILLIC = "оеаинтсрвлкмдпз", "уяыьгбчйхжшюцщэфъёіїєґў"
_KANA = "".join(map(chr, [*range(0x3041, 0x3094), *range(0x30A1, 0x30F7)])) + "ー"
_PAGES = {
    "cp1252": Page(0, "éèàáãçíóúüöäñêß", "õôâåøæëïîûùòìœ"),
    "cp1251": Page(1, *_CYRILLIC),
    "cp866": Page(3, *_CYRILLIC),
    "cp1250": Page(4, "áéíóąęłśżčřšžěý", "ćńźůúňťďőűöüäăâîşţđľô"),
    "cp1254": Page(4, "ışğüçö", "âî\u0307"),
    "cp1253": Page(6, "αοιετσνηυρπκμλς", "ωδγχθφβξζψάέήίόύώ"),
    "gbk": Page(
        1,
        "变电站压流厂母线路开关保护主录波相器故障号机零序备用高中低侧段断跳闸动作启时间频率试验测距离"
        "一二三东南西北山河江海湖阳华城州新大安庄甲乙丙回出入发网装置",
        everyday=(0xB0A1, 0xD7F9),
    ),
    "cp932": Page(
        3,
        _KANA + "変発送継電圧流所母線回路遮断器試験相距離保護動作時間確認性能故障地絡短定表号東西南北新山川",
        everyday=(0x889F, 0x9872),
    ),
    "cp949": Page(
        3,
        "변발송계전압류소모선로차단기시험상거리보호동작간확인성능고장지락정구한국력서울신안대부산남북"
        "이가의에는을를은다하사자수제주원도과화일치설비용점검특측영역표준중회운평택천광양청테스트",
        everyday=(0xB0A1, 0xC8FE),
    ),
    "cp950": Page(
        4,
        "變發輸電壓流驛所站匯排母線路斷器測試驗相距離保護動作時間故障超高一二三東南西北中台新山",
        everyday=(0xA440, 0xC67E),
    ),
}
_SIGNS = "°º±µ§№–—…“”„‘’«»²\xa0\u3000、。，：（）・～ⅠⅡⅢⅣ"
_RUBBISH = 16  # for each byte
_CLEAR_LEAD = 5
_MOST_BYTES = 4000

# Places in which a letter of an alphabet costs more, or less
_PLACES = (
    (r"(?<=[À-ž])[À-ž]", 2),  # accented letters seldom stand together
    (r"(?<=[À-ž]{2})[À-ž]", 4),
    (r"(?<![A-Za-zÀ-ž])[À-ž]+(?![A-Za-zÀ-ž])", 6),  # or make a word alone
    (r"(?<!\b[UI])(?<=[A-Za-z])[Ά-ӿ]|[Ά-ӿ](?=[A-Za-z])", 7),  # Greek or Cyrillic within a Latin word
    (r"\b[ъыьЪЫЬς]|[ъЪς]\B", 6),
    (r"\B[ΆΈΉΊΌΎΏ]", 7),  # a Greek capital has an accent only at the start of a word
    (r"\b[UI][авсАВС]\b", -3),  # a phase's letter
    (r"(?<=[一-鿿]) (?=[一-鿿])", 4),  # Korean has spaces between its words, and Chinese has none
    (r"(?<=[가-힣]{6})[가-힣]", 2),
)


class Guess(NamedTuple):
    encoding: str
    rival: str | None  # another that fits nearly as well, and reads differently


def _letter_bits(letter: str, name: str) -> float:
    page, code = _PAGES[name], letter.encode(name, "replace")
    if letter in _SIGNS:
        return 4 + 4 * len(code)
    if page.everyday is None:
        small = letter.lower()[-1]
        return 4 if small in page.frequent else 6 if small in page.other else _RUBBISH
    if letter in page.frequent:
        return 6.5
    if "\uff66" <= letter <= "\uff9f":  # half-width kana
        return 8
    if len(code) < 2:
        return _RUBBISH
    usual = page.everyday[0] <= int.from_bytes(code) <= page.everyday[1] and _in_core(code, name)
    return (11.2 if name == "cp949" else 12) if usual else 22  # 2350 syllables, or about 4000 characters


def _in_core(code: bytes, name: str) -> bool:
    """GBK and CP949 fill the gaps of the standards that they grew from with rare characters."""
    return code[1] >= 0xA1 or name not in ("gbk", "cp949")


def _bits(text: str, name: str) -> float:
    page = _PAGES[name]
    bits = page.rarity + sum(_letter_bits(letter, name) for letter in text if not letter.isascii())
    bits += sum(cost * len(re.findall(place, text)) for place, cost in _PLACES)
    if page.everyday is None:
        pairs = [pair for pair in map("".join, zip(text, text[1:], strict=False)) if not pair.isascii()]
        bits += 7 * sum(pair[0].islower() and pair[1].isupper() and pair not in ("кВ", "кА") for pair in pairs)
        bits += 7 * len([word for word in re.findall(r"[Ά-ӿ]{3,}", text) if word[:2].isupper() and word[-1].islower()])
    return bits


def guess(data: bytes) -> Guess:
    phrases = dict.fromkeys(phrase for phrase in re.split(rb"[\r\n,;]+", data) if not phrase.isascii())
    sample = b"\n".join(re.sub(rb"(?<=[ -~]{4})[ -~]{20,}(?=[ -~]{4})", b" ", one) for one in phrases)[:_MOST_BYTES]
    readings = {name: sample.decode(name, "replace") for name in _PAGES}
    bits = {name: _bits(text, name) for name, text in readings.items()}
    best, *others = sorted(bits, key=lambda name: bits[name])
    lead = max(_CLEAR_LEAD, 0.15 * bits[best] if _PAGES[best].everyday else 0)  # those pages share their bytes
    rivals = [name for name in others if readings[name] != readings[best] and bits[name] < bits[best] + lead]
    return Guess(best, next(iter(rivals), None))
