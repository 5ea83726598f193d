"""RIO's syntax: nested `BEGIN NAME` ... `END NAME` blocks of `KEY value, value` rows."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from relay21_host.errors import InputError
from relay21_host.text import read_text
from relay21_host.wording import quoted

_MOST_LINES = 20_000  # a relay's file has a few hundred
_LONGEST_LINE = 2000
_LARGEST, _SMALLEST = 1e9, 1e-9  # no rating, time or impedance is outside these, and their products stay finite
_QUOTED_OR_COMMENT = re.compile(r'("[^"\n]*"?)|/\*[\s\S]*?(?:\*/|\Z)|(?://|[;#]|^[ \t]*REM\b).*', re.I | re.M)
_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)(E[-+]?\d+)?")


@dataclass(frozen=True)
class Row:
    where: str
    key: str
    text: str

    @property
    def words(self) -> list[str]:
        return re.findall(r'[^\s,"]+', self.text.upper().replace("−", "-"))

    def error(self, reason: str) -> InputError:
        return InputError(f"{self.where}: {quoted(f'{self.key} {self.text}'.strip())} {reason}.")

    def numbers(self, count: int) -> list[float]:
        """Words such as LEFT or CCW may follow them."""
        words = [word for word in self.words if word not in ("LEFT", "RIGHT", "CW", "CCW")]
        if len(words) != count or not all(map(_NUMBER.fullmatch, words)):
            wanted = "one number" if count == 1 else f"{count} numbers"
            raise self.error(f"must have {wanted}. Write decimal points, not commas, and no units")
        numbers = [float(word) for word in words]
        if max(map(abs, numbers)) > _LARGEST:
            raise self.error("is too large for a relay. Correct it")
        return [number if abs(number) > _SMALLEST else 0.0 for number in numbers]


@dataclass
class Block:
    name: str
    rows: list[Row] = field(default_factory=list)
    blocks: list["Block"] = field(default_factory=list)

    def named(self, *names: str) -> list["Block"]:
        return [block for block in self.blocks if block.name in names]

    def row(self, key: str) -> Row | None:
        """A key with no value counts as absent."""
        rows = [row for row in self.rows if row.key == key and row.words]
        if rows and rows[-1].words != rows[0].words:
            raise rows[-1].error(f"contradicts an earlier {key} in this block. Keep one")
        return rows[0] if rows else None

    def text(self, key: str) -> str:
        row = self.row(key)
        return row.text.strip('" ') if row else ""

    def number(self, key: str) -> float | None:
        row = self.row(key)
        return row.numbers(1)[0] if row else None

    def flag(self, key: str, default: bool = False) -> bool:
        row = self.row(key)
        if row and row.words not in (["YES"], ["TRUE"], ["NO"], ["FALSE"]):
            raise row.error("must be YES or NO")
        return row.words[0] in ("YES", "TRUE") if row else default


def _uncommented(text: str) -> str:
    """Every line keeps its number."""
    text = text.replace("“", '"').replace("”", '"')
    return _QUOTED_OR_COMMENT.sub(lambda found: found[1] or " " + "\n" * found[0].count("\n"), text)


def read_blocks(path: Path) -> Block:
    """The whole file, as a block with no name."""
    text = read_text(path)
    if text.lstrip().startswith("<"):
        raise InputError(f"{path}: this is XML, perhaps XRIO. Export the test object as RIO.")
    lines = text.split("\n")
    if len(lines) > _MOST_LINES or max(map(len, lines)) > _LONGEST_LINE:
        raise InputError(
            f"{path}: it is over the limit of {_MOST_LINES} lines of {_LONGEST_LINE} characters. Check that it is RIO."
        )
    open_blocks = [Block("")]
    for number, line in enumerate(_uncommented(text).split("\n"), 1):
        key, *rest = line.split(None, 1) or [""]
        row = Row(f"{path}, line {number}", key.upper(), "".join(rest).strip())
        if row.key == "BEGIN":
            block = Block(" ".join(row.words))
            open_blocks[-1].blocks.append(block)
            open_blocks.append(block)
        elif row.key == "END":
            if len(open_blocks) == 1 or " ".join(row.words) not in ("", open_blocks[-1].name):
                raise row.error("does not match the last BEGIN. Export the file again")
            open_blocks.pop()
        elif row.key:
            open_blocks[-1].rows.append(row)
    if len(open_blocks) > 1:
        raise InputError(f"{path}: it ends inside {quoted(open_blocks[-1].name)}. Export or copy the file again.")
    return open_blocks[0]
