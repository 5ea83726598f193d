"""Brings each instruction to a form that Thumb has, and puts the arguments of calls in their registers."""

from collections import Counter
from collections.abc import Iterator

from relay21_host.thumb.instruction import MEMORY, SHIFTS, Instruction, Program, unused_places


def fit_operands(program: Program) -> Program:
    places = unused_places(program)
    uses = Counter(place for one in program for place in one.inputs)
    fitted: Program = []
    for one in program:
        if one.op in MEMORY and one.number is not None and uses[one.inputs[-1]] == 1:
            one = _with_own_sum(one, fitted)
        fitted.append(one)
    return [piece for one in fitted for piece in _fit(one, places)]


def _with_own_sum(one: Instruction, before: Program) -> Instruction:
    """A load or a store can do the last addition of a base that it shares with no other."""
    last = before[-1]
    if last.op != "add" or last.out != one.inputs[-1] or (last.number is None and one.number):
        return one
    before.pop()
    number = None if last.number is None else last.number + (one.number or 0)
    return one._replace(inputs=one.inputs[:-1] + last.inputs, number=number)


def _fit(one: Instruction, places: Iterator[int]) -> Program:
    op, out, inputs, number, _, _ = one
    if op == "parameter":
        return [Instruction("move", out, (number or 0,))]
    if op == "return":
        return [Instruction("move", 0, inputs), one._replace(inputs=(0,))]
    if op == "call":
        moves = [Instruction("move", register, (place,)) for register, place in enumerate(inputs[1:])]
        return [*moves, Instruction(op, 0, (inputs[0], *range(len(moves)))), Instruction("move", out, (0,))]
    if op in SHIFTS and inputs[1:] == (out,):  # the result would overwrite the count before it is read
        return [one._replace(out=(place := next(places))), Instruction("move", out, (place,))]
    if number is None or not inputs or _has_room(op, number):
        return [one]
    place = next(places)
    if op == "and" and number > 255 and not number & number + 1:
        spare = 32 - number.bit_length()
        return [Instruction("lsl", place, inputs, spare), Instruction("lsr", out, (place,), spare)]
    if op == "add" and number < 0:
        one, number = one._replace(op="sub"), -number
    return [Instruction("const", place, number=number), one._replace(inputs=(*inputs, place), number=None)]


def _has_room(op: str, number: int) -> bool:
    if op in MEMORY:
        size = MEMORY[op][2]
        return number % size == 0 and 0 <= number < 32 * size
    return op in (*SHIFTS, "argument") or (op == "add" and abs(number) < 256) or (op == "branch" and 0 <= number < 256)
