"""What is known at each point of a program. Sets of places, and of instructions, are the bits of an int."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import count

from relay21_host.thumb.instruction import ARITHMETIC, LEAVES, VARIABLES, Instruction, Program, renamed

_FORMULAS = ARITHMETIC | {"const", "move"}
_REMOVABLE = _FORMULAS | {"field", "address", "parameter"}  # any other load may be reading a peripheral


def members(bits: int) -> Iterator[int]:
    while bits:
        yield (last := bits.bit_length() - 1)
        bits ^= 1 << last


def live_after(program: Program) -> list[int]:
    """For each instruction, the places whose values may still be needed."""
    at_label: dict[int, int] = {}
    found = [0] * len(program)
    while True:
        live = 0
        read: dict[int, int] = {}
        for at in range(len(program) - 1, -1, -1):
            op, out, inputs, _, label, _ = program[at]
            if op in LEAVES:
                live = 0
            if op == "label":
                at_label[label] = live
            elif label >= 0:
                live |= read.setdefault(label, at_label.get(label, 0))
            found[at] = live
            if out is not None:
                if live >> out & 1:
                    live ^= 1 << out
                elif op in _REMOVABLE:
                    continue
            for place in inputs:
                live |= 1 << place
        if all(at_label[label] == bits for label, bits in read.items()):
            return found


def without_dead(program: Program) -> Program:
    return [
        one
        for one, live in zip(program, live_after(program), strict=True)
        if one.op not in _REMOVABLE or live >> (one.out or 0) & 1 and (one.op, one.inputs) != ("move", (one.out,))
    ]


def formulas_before(program: Program) -> list[int]:
    """For each instruction, the earlier ones whose `out = op(inputs)` still holds, whichever path led there."""
    naming: dict[int, int] = defaultdict(int)
    holds = [0] * len(program)
    for at, one in enumerate(program):
        if one.op in _FORMULAS and one.out not in one.inputs:
            holds[at] = 1 << at
            for place in (one.out or 0, *one.inputs):
                naming[place] |= 1 << at
    at_label: dict[int, int] = {}
    found = [0] * len(program)
    while True:
        known, read = 0, {}
        for at, (op, out, _, _, label, _) in enumerate(program):
            if op == "label":
                known = read[label] = at_label[label] = known & at_label.get(label, -1)
            elif label >= 0:
                at_label[label] = known & at_label.get(label, -1)
            found[at] = known
            if op in LEAVES:
                known = -1
            elif out is not None:
                known = known & ~naming[out] | holds[at]
        if read == at_label:
            return [max(known, 0) for known in found]


class Groups:
    """Numbers that have been joined, each group known by one of them."""

    def __init__(self) -> None:
        self._joined: dict[int, int] = {}

    def find(self, number: int) -> int:
        while number in self._joined:
            number = self._joined[number]
        return number

    def join(self, kept: int, other: int) -> None:
        if (kept := self.find(kept)) != (other := self.find(other)):
            self._joined[other] = kept


def separate(program: Program) -> Program:
    """Give each value its own variable. Values share one only where their paths meet."""
    program = without_dead(program)
    fresh, groups, live = count(VARIABLES), Groups(), live_after(program)
    at_label = {
        one.label: {place: next(fresh) for place in members(live[at])}
        for at, one in enumerate(program)
        if one.op == "label"
    }
    current: dict[int, int] = {}
    result = []
    for one in program:
        inputs = tuple([current[place] if place in current else next(fresh) for place in one.inputs])
        for place, variable in at_label.get(one.label, {}).items():
            groups.join(variable, current.get(place, variable))
        if one.op == "label":
            current = dict(at_label[one.label])
        elif one.op in LEAVES:
            current = {}
        elif one.out is not None:
            current[one.out] = next(fresh)
        result.append(Instruction(one.op, None if one.out is None else current[one.out], inputs, *one[3:]))
    names = {variable: groups.find(variable) for variable in range(next(fresh))}
    return [renamed(one, names) for one in result]
