"""Thumb code to Instructions. It follows the flow of control, so padding and inline data are never read as code."""

import struct

from relay21_host.thumb.instruction import ALU, MEMORY, SCRATCH, SHIFTS, STACK, Instruction, UnknownCode, signed

_ALU_NAMES = {code: name for name, code in ALU.items()}


def decode(code: bytes) -> list[Instruction]:
    """Labels are the original addresses, in halfwords."""
    words = struct.unpack(f"<{len(code) // 2}H", code[: len(code) & ~1])
    found: dict[int, Instruction | None] = {}
    waiting = [0]
    while waiting:
        at = waiting.pop()
        if at not in found:
            if not 0 <= at < len(words):
                raise UnknownCode
            instruction, length = _decode_one(words, at)
            found[at] = instruction
            if instruction and instruction.label >= 0:
                waiting.append(instruction.label)
            if not instruction or instruction.op not in ("jump", "return"):
                waiting.append(at + length)
    labels = {instruction.label for instruction in found.values() if instruction}
    program = []
    for at, instruction in sorted(found.items()):
        if at in labels:
            program.append(Instruction("label", label=at))
        if instruction:
            program.append(instruction)
    return program


def _decode_one(words: tuple[int, ...], at: int) -> tuple[Instruction | None, int]:
    word, following = words[at], words[at + 1] if at + 1 < len(words) else 0
    low, middle, high = word & 7, word >> 3 & 7, word >> 8 & 7
    if word >> 11 == 0b00101 or word >> 6 == 0b0100001010:  # cmp, which viper always follows with its branch
        if not 0xD000 <= following < 0xDE00:
            raise UnknownCode
        inputs, number = ((high,), word & 255) if word >> 11 == 0b00101 else ((low, middle), None)
        return Instruction("branch", None, inputs, number, at + 3 + signed(following, 8), following >> 8 & 15), 2
    if word >> 11 == 0b01001:  # a literal: a constant, or the distance of a far jump
        literal = (at + 2 & ~1) + 2 * (word & 255)
        value = signed(words[literal] | words[literal + 1] << 16)
        if following == 0x4487 | high << 3:
            return Instruction("jump", label=at + 3 + value // 2), 2
        return Instruction("const", high, number=value), 1
    if word >> 11 == 0b11100:
        return Instruction("jump", label=at + 2 + signed(word, 11)), 1
    is_idle = word == 0xBF00 or word >> 8 in (0xB0, 0xB5)  # padding, or the frame, which is made anew
    return (None if is_idle else _decode_plain(word)), 1


def _decode_plain(word: int) -> Instruction:
    low, middle, third, high, group = word & 7, word >> 3 & 7, word >> 6 & 7, word >> 8 & 7, word >> 11
    if word >> 6 == 0:
        return Instruction("move", low, (middle,))
    if group < 3 and word >> 6 & 31:
        return Instruction(SHIFTS[group], low, (middle,), word >> 6 & 31)
    if group == 3 and word & 0x400:
        return Instruction("add", low, (middle,), -third if word & 0x200 else third)
    if group == 3:
        return Instruction("sub" if word & 0x200 else "add", low, (middle, third))
    if group == 4:
        return Instruction("const", high, number=word & 255)
    if group in (6, 7):
        return Instruction("add", high, (high,), word & 255 if group == 6 else -(word & 255))
    if word >> 10 == 0b010000 and (name := _ALU_NAMES.get(word >> 6 & 15)):
        return Instruction(name, low, (middle,) if name in ("neg", "mvn") else (low, middle))
    if word >> 6 == 0b0100011000:
        return Instruction("move", low, (middle,))
    if word & 0xFFC7 == 0x4780:
        return Instruction("call", None, (middle,))
    for name, (by_number, by_register, size) in MEMORY.items():
        out, value = (low, ()) if name[0] == "l" else (None, (low,))
        if word & 0xF800 == by_number:
            return Instruction(name, out, (*value, middle), (word >> 6 & 31) * size)
        if word & 0xFE00 == by_register:
            return Instruction(name, out, (*value, middle, third))
    return _decode_stack(word)


def _decode_stack(word: int) -> Instruction:
    register, slot, group = word >> 8 & 7, word & 255, word >> 11
    if group == 0b10010:
        return Instruction("move", STACK + slot, (register,))
    if group == 0b10011:
        return Instruction("move", register, (STACK + slot,))
    if group == 0b10101:
        return Instruction("address", register, number=slot)
    if word >> 8 == 0xBD:
        return Instruction("return", None, (0,))
    if word >> 8 in (0xB4, 0xBC) and slot.bit_count() == 1:  # one register, saved round an indexed store
        register = slot.bit_length() - 1
        return (
            Instruction("move", SCRATCH, (register,))
            if word >> 8 == 0xB4
            else Instruction("move", register, (SCRATCH,))
        )
    raise UnknownCode
