"""Instructions to Thumb code, with a frame of the least size, and the shortest branch that reaches."""

import struct
from itertools import pairwise

from relay21_host.thumb.instruction import (
    ALU,
    ARITHMETIC,
    AT_LEAST,
    COMMUTES,
    EQUAL,
    LESS,
    MEMORY,
    NEGATIVE,
    NOT_EQUAL,
    NOT_NEGATIVE,
    SHIFTS,
    STACK,
    Instruction,
    Program,
    UnknownCode,
)

_BY_RESULT = {EQUAL: EQUAL, NOT_EQUAL: NOT_EQUAL, LESS: NEGATIVE, AT_LEAST: NOT_NEGATIVE}
_LARGEST_FRAME_WORDS = 127


def encode(program: Program) -> bytes:
    entry, leave = _frame(program)
    program = [_without_compare(one, before) for before, one in pairwise([Instruction("label"), *program])]
    bodies = [leave if one.op == "return" else _halfwords(one) for one in program]
    far: set[int] = set()
    while True:
        starts, labels, at = [], {}, len(entry)
        for index, (instruction, body) in enumerate(zip(program, bodies, strict=True)):
            if instruction.op == "label":
                labels[instruction.label] = at
            at += len(body)
            starts.append(at)
            at += (instruction.op in ("branch", "jump")) + (index in far)
        too_far = {
            index
            for index, instruction in enumerate(program)
            if instruction.op == "branch" and not -128 <= labels[instruction.label] - starts[index] - 2 < 128
        }
        if too_far <= far:
            break
        far |= too_far

    words = entry
    for index, (instruction, body) in enumerate(zip(program, bodies, strict=True)):
        words += body
        if index in far:
            words.append(0xD000 | (instruction.condition ^ 1) << 8)
        if instruction.op in ("branch", "jump"):
            distance = labels[instruction.label] - len(words) - 2
            if not -1024 <= distance < 1024:
                raise UnknownCode
            near = instruction.op == "branch" and index not in far
            words.append(0xD000 | instruction.condition << 8 | distance & 255 if near else 0xE000 | distance & 0x7FF)
    return struct.pack(f"<{len(words)}H", *words)


def _frame(program: Program) -> tuple[list[int], list[int]]:
    """The code that enters the function, and that which leaves it. A call needs the stack at a multiple of 8."""
    written = {one.out for one in program if one.out is not None}
    saved = sum(1 << register for register in range(4, 8) if register in written)
    slots = [place - STACK for one in program for place in (one.out or 0, *one.inputs)]
    words = max(-1, *slots, *(one.number or 0 for one in program if one.op == "argument")) + 1
    words += (words + saved.bit_count() + 1) % 2
    if words > _LARGEST_FRAME_WORDS:
        raise UnknownCode
    return [0xB500 | saved] + [0xB080 | words] * (words > 0), [0xB000 | words] * (words > 0) + [0xBD00 | saved]


def _without_compare(one: Instruction, before: Instruction) -> Instruction:
    """Arithmetic has already compared its result with zero."""
    if one.op == "branch" and one.number == 0 and one.condition in _BY_RESULT:
        if before.op in ARITHMETIC and one.inputs == (before.out,):
            return Instruction("branch", label=one.label, condition=_BY_RESULT[one.condition])
    return one


def _halfwords(instruction: Instruction) -> list[int]:
    """The encoding, without the jump of a branch."""
    op, inputs, number = instruction.op, instruction.inputs, instruction.number
    out = instruction.out or 0
    if op == "const":
        return _constant(out, number or 0)
    if op == "address":
        return [0xA800 | out << 8 | (number or 0)]
    if not inputs:
        return []
    if op == "move":
        return _move(out, inputs[0])
    if op == "argument":
        return _move(STACK + (number or 0), inputs[0])
    if op == "call":
        return [0x4780 | inputs[0] << 3]
    if op in MEMORY:
        by_number, by_register, size = MEMORY[op]
        value, base, *offset = inputs if instruction.out is None else (out, *inputs)
        return [
            (by_register | offset[0] << 6 if number is None else by_number | number // size << 6) | base << 3 | value
        ]
    return _on_registers(op, out, inputs) if number is None else _with_number(op, out, inputs[0], number)


def _move(out: int, source: int) -> list[int]:
    if out >= STACK:
        return [0x9000 | source << 8 | out - STACK]
    if source >= STACK:
        return [0x9800 | out << 8 | source - STACK]
    return [] if out == source else [0x4600 | source << 3 | out]


def _on_registers(op: str, out: int, inputs: tuple[int, ...]) -> list[int]:
    first, second = inputs[0], inputs[-1]
    if op == "branch":
        return [0x4280 | second << 3 | first]
    if op in ("add", "sub"):
        return [(0x1800 if op == "add" else 0x1A00) | second << 6 | first << 3 | out]
    if len(inputs) == 1:
        return [0x4000 | ALU[op] << 6 | first << 3 | out]
    if out == second != first:
        if op not in COMMUTES:
            raise UnknownCode
        first, second = second, first
    return [*_move(out, first), 0x4000 | ALU[op] << 6 | second << 3 | out]


def _with_number(op: str, out: int, source: int, number: int) -> list[int]:
    if op == "branch":
        return [0x2800 | source << 8 | number]
    if op in SHIFTS:
        return [SHIFTS.index(op) << 11 | number << 6 | source << 3 | out] if number else [source << 3 | out]
    if abs(number) < 8:
        return [(0x1C00 if number >= 0 else 0x1E00) | abs(number) << 6 | source << 3 | out]
    return [*_move(out, source), (0x3000 if number >= 0 else 0x3800) | out << 8 | abs(number)]


def _constant(out: int, value: int) -> list[int]:
    if value < 0:
        return [*_constant(out, ~value), 0x4000 | ALU["mvn"] << 6 | out << 3 | out]
    if value < 256:
        return [0x2000 | out << 8 | value]
    if value < 511:
        return [0x2000 | out << 8 | 255, 0x3000 | out << 8 | value - 255]
    if value & 1 or (value & 255 and value >> (value & -value).bit_length() - 1 > 255):
        return [*_constant(out, value & ~255), 0x3000 | out << 8 | value & 255]
    zeros = (value & -value).bit_length() - 1
    return [*_constant(out, value >> zeros), zeros << 6 | out << 3 | out]
