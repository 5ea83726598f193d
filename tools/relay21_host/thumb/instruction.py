"""A three-address form of the few Thumb instructions that viper uses.

Places are numbers: r0 to r7, SCRATCH (r12), and from STACK up, the words of the frame. Between `flow.separate` and
`registers.allocate` they are variables instead, from VARIABLES up. There are no flags: a compare and its branch are
one instruction.
"""

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

SCRATCH = 12
STACK = 16
VARIABLES = 8

# Opcodes of the two-register group
ALU = {"and": 0, "eor": 1, "lsl": 2, "lsr": 3, "asr": 4, "neg": 9, "orr": 12, "mul": 13, "mvn": 15}
SHIFTS = ("lsl", "lsr", "asr")
COMMUTES = ("add", "and", "eor", "orr", "mul")
ARITHMETIC = {"add", "sub", *ALU}
# Opcode with a constant offset, opcode with a register offset, and size in bytes
MEMORY = {
    "str": (0x6000, 0x5000, 4),
    "ldr": (0x6800, 0x5800, 4),
    "field": (0x6800, 0x5800, 4),  # a load from one of MicroPython's objects, which may be left out
    "strb": (0x7000, 0x5400, 1),
    "ldrb": (0x7800, 0x5C00, 1),
    "strh": (0x8000, 0x5200, 2),
    "ldrh": (0x8800, 0x5A00, 2),
}
# A condition's opposite differs in its lowest bit.
EQUAL, NOT_EQUAL, NEGATIVE, NOT_NEGATIVE, UNSIGNED_AT_MOST = 0, 1, 4, 5, 9
AT_LEAST, LESS, GREATER = 10, 11, 12


class UnknownCode(Exception):
    """The function has something that these passes do not handle, so it is left as it was."""


class Instruction(NamedTuple):
    """`op` is arithmetic, memory, move, const, address, argument, parameter, call, branch, jump, label, return or halt.

    `number` is the constant operand, if there is one. A store's inputs are the value, the base and perhaps the offset.
    A call's are the function and its arguments. `halt` follows a call that raises.
    """

    op: str
    out: int | None = None
    inputs: tuple[int, ...] = ()
    number: int | None = None
    label: int = -1
    condition: int = 0


Program = list[Instruction]
LEAVES = ("jump", "return", "halt")


def signed(value: int, bits: int = 32) -> int:
    return (value & (1 << bits) - 1) - (value & 1 << bits - 1) * 2


def unused_places(program: Program) -> Iterator[int]:
    return count(max(place for one in program for place in (VARIABLES, one.out or 0, *one.inputs)) + 1)


def renamed(one: Instruction, names: dict[int, int]) -> Instruction:
    out = None if one.out is None else names.get(one.out, one.out)
    return Instruction(one.op, out, tuple([names.get(place, place) for place in one.inputs]), *one[3:])
