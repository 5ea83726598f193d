"""Instructions to Thumb code, with the shortest branch that reaches."""

import struct

from relay21_host.thumb.decode import UnknownCode
from relay21_host.thumb.instruction import ALU, COMMUTES, MEMORY, SHIFTS, STACK, Instruction


def halfwords(instruction: Instruction) -> list[int] | None:
    """The encoding, without the jump of a branch; None when Thumb has no form for these operands."""
    op, inputs, number = instruction.op, instruction.inputs, instruction.number
    out = instruction.out or 0
    if op == "move":
        return _move(out, inputs[0])
    if max((out, *inputs)) > 7:
        return None
    if op in ("label", "jump"):
        return []
    if op == "call":
        return [0x4780 | inputs[0] << 3]
    if op in MEMORY:
        by_number, by_register, size = MEMORY[op]
        value, base, *offset = inputs if instruction.out is None else (out, *inputs)
        if number is None:
            return [by_register | offset[0] << 6 | base << 3 | value]
        fits = number % size == 0 and 0 <= number < 32 * size
        return [by_number | number // size << 6 | base << 3 | value] if fits else None
    return _on_registers(op, out, inputs) if number is None else _with_number(op, out, inputs, number)


def _move(out: int, source: int) -> list[int] | None:
    if out >= STACK:
        return [0x9000 | source << 8 | out - STACK] if source < 8 else None
    if source >= STACK:
        return [0x9800 | out << 8 | source - STACK] if out < 8 else None
    return [0x4600 | (out & 8) << 4 | source << 3 | out & 7]


def _on_registers(op: str, out: int, inputs: tuple[int, ...]) -> list[int] | None:
    first, second = inputs[0], inputs[-1]
    if op == "branch":
        return [0x4280 | second << 3 | first]
    if op in ("add", "sub"):
        return [(0x1800 if op == "add" else 0x1A00) | second << 6 | first << 3 | out]
    if len(inputs) == 1 or out == first:
        return [0x4000 | ALU[op] << 6 | second << 3 | out]
    if out == second:
        return [0x4000 | ALU[op] << 6 | first << 3 | out] if op in COMMUTES else None
    return [0x4600 | first << 3 | out, 0x4000 | ALU[op] << 6 | second << 3 | out]


def _with_number(op: str, out: int, inputs: tuple[int, ...], number: int) -> list[int] | None:
    if op in ("frame", "return"):
        return [number]
    if op == "const":
        return _constant(out, number)
    if op == "address":
        return [0xA800 | out << 8 | number]
    if op == "branch" and 0 <= number < 256:
        return [0x2800 | inputs[0] << 8 | number]
    if op in SHIFTS and 0 < number < 32:
        return [SHIFTS.index(op) << 11 | number << 6 | inputs[0] << 3 | out]
    if op == "add" and abs(number) < 8:
        return [(0x1C00 if number >= 0 else 0x1E00) | abs(number) << 6 | inputs[0] << 3 | out]
    if op == "add" and abs(number) < 256:
        copy = [] if out == inputs[0] else [0x4600 | inputs[0] << 3 | out]
        return [*copy, (0x3000 if number >= 0 else 0x3800) | out << 8 | abs(number)]
    return None


def _constant(out: int, value: int) -> list[int]:
    if value < 0:
        return [*_constant(out, ~value), 0x4000 | ALU["mvn"] << 6 | out << 3 | out]
    if value < 256:
        return [0x2000 | out << 8 | value]
    if value & 1 or (value & 255 and value >> (value & -value).bit_length() - 1 > 255):
        return [*_constant(out, value & ~255), 0x3000 | out << 8 | value & 255]
    zeros = (value & -value).bit_length() - 1
    return [*_constant(out, value >> zeros), zeros << 6 | out << 3 | out]


def encode(program: list[Instruction]) -> bytes:
    bodies = [halfwords(instruction) for instruction in program]
    far: set[int] = set()
    while True:
        starts, labels, at = [], {}, 0
        for index, (instruction, body) in enumerate(zip(program, bodies, strict=True)):
            assert body is not None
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

    words: list[int] = []
    for index, (instruction, body) in enumerate(zip(program, bodies, strict=True)):
        words += body or []
        if index in far:
            words.append(0xD000 | (instruction.condition ^ 1) << 8)
        if instruction.op in ("branch", "jump"):
            distance = labels[instruction.label] - len(words) - 2
            if not -1024 <= distance < 1024:
                raise UnknownCode
            near = instruction.op == "branch" and index not in far
            words.append(0xD000 | instruction.condition << 8 | distance & 255 if near else 0xE000 | distance & 0x7FF)
    return struct.pack(f"<{len(words)}H", *words)
