"""A three-address form of the few Thumb instructions that viper uses.

Places are numbers: r0 to r7, SCRATCH (r12), and from STACK up, the words of the frame. There are no flags: a compare
and its branch are one instruction.
"""

from dataclasses import dataclass

SCRATCH = 12
STACK = 16

# Opcodes of the two-register group
ALU = {"and": 0, "eor": 1, "lsl": 2, "lsr": 3, "asr": 4, "neg": 9, "orr": 12, "mul": 13, "mvn": 15}
SHIFTS = ("lsl", "lsr", "asr")
COMMUTES = ("add", "and", "eor", "orr", "mul")
# Opcode with a constant offset, opcode with a register offset, and size in bytes
MEMORY = {
    "str": (0x6000, 0x5000, 4),
    "ldr": (0x6800, 0x5800, 4),
    "strb": (0x7000, 0x5400, 1),
    "ldrb": (0x7800, 0x5C00, 1),
    "strh": (0x8000, 0x5200, 2),
    "ldrh": (0x8800, 0x5A00, 2),
}
EQUAL, NOT_EQUAL = 0, 1  # a condition's opposite differs in its lowest bit


@dataclass(frozen=True)
class Instruction:
    """`op` is one of the above, or add, sub, move, const, address, call, branch, jump, label, frame or return.

    `number` is the constant operand, if there is one. A store's inputs are the value, the base and perhaps the offset.
    """

    op: str
    out: int | None = None
    inputs: tuple[int, ...] = ()
    number: int | None = None
    label: int = -1
    condition: int = 0


Program = list[Instruction]
