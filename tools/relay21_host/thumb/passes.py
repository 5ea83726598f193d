"""Copy and constant propagation, common subexpressions, and addresses as a shared base plus a constant."""

import operator
from collections import defaultdict
from collections.abc import Callable, Iterator

from relay21_host.thumb.flow import formulas_before, separate, without_dead
from relay21_host.thumb.instruction import (
    ARITHMETIC,
    AT_LEAST,
    COMMUTES,
    EQUAL,
    LESS,
    MEMORY,
    NOT_EQUAL,
    SHIFTS,
    Instruction,
    Program,
    signed,
    unused_places,
)
from relay21_host.thumb.jumps import thread_jumps

_MOST_ROUNDS = 8
_NOTHING = Instruction("unknown")
_WORK_OUT: dict[str, Callable[[int, int], int]] = {
    "add": operator.add,
    "and": operator.and_,
    "eor": operator.xor,
    "orr": operator.or_,
    "mul": operator.mul,
    "lsl": operator.lshift,
    "asr": operator.rshift,
    "neg": lambda value, _: -value,
}


def optimise(program: Program) -> Program:
    program = _simplify(separate(thread_jumps(program)))
    program = _rewrite(separate(thread_jumps(program)), _share_base)
    return _simplify(program)


def _simplify(program: Program) -> Program:
    for _ in range(_MOST_ROUNDS):
        before, program = program, _rewrite(program, _simpler)
        if program == before:
            break
    return program


class _Point:
    """What is known just before one instruction, and the way to put new ones there."""

    def __init__(self, program: Program) -> None:
        self.written: Program = []
        self.holding = 0  # the formulas that hold here
        self._program = program
        self._places: Iterator[int] = unused_places(program)
        self._by_out: dict[int | None, int] = defaultdict(int)
        self._by_value: dict[object, int] = defaultdict(int)
        for at, one in enumerate(program):
            self._by_out[one.out] |= 1 << at
            if one.op in ARITHMETIC:
                self._by_value[one.op, one.inputs, one.number] |= 1 << at

    def formula(self, place: int) -> Instruction:
        found = self.holding & self._by_out[place]
        return self._program[found.bit_length() - 1] if found else _NOTHING

    def original(self, place: int) -> int:
        while (formula := self.formula(place)).op == "move":
            place = formula.inputs[0]
        return place

    def constant(self, place: int) -> int | None:
        formula = self.formula(place)
        return formula.number if formula.op == "const" else None

    def holder(self, one: Instruction) -> int | None:
        """The variable that has had this instruction's result for longest."""
        found = self.holding & self._by_value.get((one.op, one.inputs, one.number), 0)
        return self._program[(found & -found).bit_length() - 1].out if found else None

    def new(self, op: str, *inputs: int, number: int | None = None) -> int:
        place = next(self._places)
        self.written.append(Instruction(op, place, inputs, number))
        return place


def _rewrite(program: Program, change: Callable[[Instruction, _Point], Instruction]) -> Program:
    """Every variable keeps the value that it had, so all that was known of the old program holds for the new."""
    point = _Point(program)
    for one, point.holding in zip(program, formulas_before(program), strict=True):
        point.written.append(change(one, point) if one.inputs else one)
    return without_dead(point.written)


def _simpler(one: Instruction, point: _Point) -> Instruction:
    one = Instruction(one.op, one.out, tuple(map(point.original, one.inputs)), *one[3:])
    if one.op == "move" and (value := point.constant(one.inputs[0])) is not None:
        return Instruction("const", one.out, number=value)
    if one.op == "branch":
        return _bit_test(_with_number(one, point), point)
    if one.op not in ARITHMETIC:
        return one
    one = _combined(_with_number(one, point), point)
    holder = point.holder(one)
    return one if holder is None else Instruction("move", one.out, (holder,))


def _with_number(one: Instruction, point: _Point) -> Instruction:
    """Turn an input that is a known constant into the instruction's number."""
    if len(one.inputs) < 2:
        return one
    first, second = one.inputs
    if one.op in COMMUTES and point.constant(first) is not None:
        first, second = second, first
    value = point.constant(second)
    if value is None or one.op in SHIFTS and not 0 <= value < 32:
        return one
    if one.op == "sub":
        return Instruction("add", one.out, (first,), signed(-value))
    if one.op == "mul" and value > 0 and value.bit_count() == 1:
        return Instruction("lsl", one.out, (first,), value.bit_length() - 1)
    return one._replace(inputs=(first,), number=value)


def _combined(one: Instruction, point: _Point) -> Instruction:
    """Merge an instruction with the one that made its input."""
    if one.op == "sub" and point.constant(one.inputs[0]) == 0:
        return Instruction("neg", one.out, one.inputs[1:])
    if len(one.inputs) > 1:
        return one
    inner, number = point.formula(one.inputs[0]), one.number or 0
    if inner.op == "const" and one.op in _WORK_OUT:
        return Instruction("const", one.out, number=signed(_WORK_OUT[one.op](inner.number or 0, number)))
    if one.op in ("add", *SHIFTS):
        if number == 0:
            return Instruction("move", one.out, one.inputs)
        if inner.op == one.op and inner.number is not None and (one.op == "add" or inner.number + number < 32):
            return Instruction(one.op, one.out, inner.inputs, signed(inner.number + number))
    return one


def _bit_test(one: Instruction, point: _Point) -> Instruction:
    """Test one bit, or the lowest few, by shifting them to the top. That needs no register for the mask."""
    inner = point.formula(one.inputs[0])
    if one.number != 0 or one.condition > NOT_EQUAL or inner.op != "and" or (mask := inner.number or 0) <= 0:
        return one
    if mask.bit_count() == 1:
        one = one._replace(condition=AT_LEAST if one.condition == EQUAL else LESS)
    elif mask & mask + 1:
        return one
    return one._replace(inputs=(point.new("lsl", *inner.inputs, number=32 - mask.bit_length()),))


def _share_base(one: Instruction, point: _Point) -> Instruction:
    """`bus[K + i]` becomes a constant offset from `bus + i`, which its neighbours then share."""
    if one.op not in MEMORY or one.op == "field":
        return one
    value, address = (one.inputs[:1], one.inputs[1:]) if one.out is None else ((), one.inputs)
    terms, offset = [], one.number or 0
    for place in address:
        if (constant := point.constant(place)) is None:
            place, constant = _less_constant(place, point)
            terms.append(place)
        offset = signed(offset + constant)
    size = MEMORY[one.op][2]
    if not terms or offset % size:
        return one
    base = point.new("add", *terms) if len(terms) > 1 else terms[0]
    near = offset % (32 * size)  # as far as a load's own offset reaches
    if offset != near:
        base = point.new("add", base, number=offset - near)
    return Instruction(one.op, one.out, (*value, base), near)


def _less_constant(place: int, point: _Point) -> tuple[int, int]:
    """A variable and a constant whose sum is `place`."""
    formula = point.formula(place)
    if formula.op == "add" and formula.number is not None:
        rest, constant = _less_constant(formula.inputs[0], point)
        return rest, constant + formula.number
    if formula.op == "add":
        (first, one), (second, other) = (_less_constant(term, point) for term in formula.inputs)
        if one or other:
            return point.new("add", first, second), one + other
    if formula.op == "lsl" and formula.number is not None:
        rest, constant = _less_constant(formula.inputs[0], point)
        if constant:
            return point.new("lsl", rest, number=formula.number), constant << formula.number
    return place, 0
