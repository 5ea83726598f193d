"""Ways to spoil a file: as a disk, a person, or another program would."""

import re

ODD_FIELDS = [
    *b"0 -1 1 2 0.5 1e308 1e-300 1e30 1e-9 -1e9 nan inf -inf 999999999 99999 4294967296 x \" ' true [] {} 0x10".split(),
    *(b"", b"9" * 400, b"9" * 5000, b"\0", b"[[1]]", b"[0, 0]", b'"text"', b"[" * 300, b"{ a = 1 }", b"1979-05-27"),
    *(b"12:00:00", b"%s{0}", "²".encode(), "٣".encode(), b"\xff\xfe", b"\x95\x5c", b"\xcf\xd1"),
]
_FIELD = re.compile(rb"[^,;\t\r\n= \[\]]+")
_NUMBER = re.compile(rb"-?\d+\.?\d*")
_ENCODINGS = ("utf-16", "utf-16-be", "utf-32", "utf-8-sig")


def damaged(data, chance):
    for _ in range(chance.choice((1, 1, 1, 2, 3, 8))):
        data = _once(data, chance) if data else data
    return data


def _once(data, chance):
    reach = min(len(data), chance.choice((200, 1000, len(data), len(data))))  # headers matter most
    at, length, lines = chance.randrange(reach), chance.choice((1, 1, 4, 30, 400)), data.split(b"\n")
    line = data.count(b"\n", 0, at)
    match chance.randrange(16):
        case 0:
            return data[:at]
        case 1:
            return data[:at] + data[at + length :]
        case 2:
            return data[:at] + chance.randbytes(length) + data[at + length :]
        case 3:
            return b"\n".join([*lines[:line], chance.choice(lines), *lines[line:]])
        case 4:
            return b"\n".join(lines[:line] + lines[line + chance.choice((1, 1, 3)) :])
        case 5:
            return data[:at] + bytes([data[at] ^ 1 << chance.randrange(8)]) + data[at + 1 :]
        case 6:
            return data.replace(bytes([data[at]]), chance.choice((b"", b" ", b",", b";", b"\n", b"0", b'"')))
        case 7:
            return data.decode("latin-1").encode(chance.choice(_ENCODINGS)) if len(data) < 100_000 else data
        case 8:
            return data[:at] + data[at : at + length] * chance.choice((2, 50, 300)) + data[at:]
        case 9 | 10:
            return _replaced(data, _NUMBER.search(data, at), lambda old: b"%g" % (float(old) * _factor(chance)))
        case 11:
            return _replaced(
                data, _FIELD.search(data, at), lambda old: chance.choice(_FIELD.findall(data[:3000]) or [old])
            )
        case _:
            return _replaced(data, _FIELD.search(data, at), lambda _: chance.choice(ODD_FIELDS))


def _factor(chance):
    return chance.choice((-1, 0, 0.5, 2, 10 ** chance.uniform(-12, 12), 10 ** chance.uniform(-2, 2)))


def _replaced(data, found, change):
    return data[: found.start()] + change(found[0]) + data[found.end() :] if found else data
