"""Copy and constant propagation, dead-code removal and register coalescing."""

from collections import Counter
from dataclasses import replace

from relay21_host.thumb.encode import halfwords
from relay21_host.thumb.instruction import COMMUTES, MEMORY, SCRATCH, SHIFTS, STACK, Instruction, Program
from relay21_host.thumb.jumps import thread_jumps

_CALL_REGISTERS = 0b1111
_WHOLE_STACK = (1 << 256) - 1 << STACK
_NAME_TABLE = 6  # the register that a kernel with no globals leaves idle
_MOST_ROUNDS = 12
_ENDS_BLOCK = ("label", "branch", "jump", "call", "frame", "return")


def optimise(program: Program) -> Program:
    for _ in range(_MOST_ROUNDS):
        before = program
        for step in (thread_jumps, _remove_dead, _propagate, _remove_dead, _coalesce, _unspill, _use_idle_register):
            program = step(program)
        if program == before:
            break
    return program


def _live_after(program: Program) -> list[int]:
    """For each instruction, the places whose values may still be read, as bits."""
    # Once the address of a stack word has been taken, any call may read the stack.
    calls_read = _CALL_REGISTERS | (_WHOLE_STACK if any(one.op == "address" for one in program) else 0)
    at_label: dict[int, int] = {}
    live_after = [0] * len(program)
    while True:
        before = dict(at_label)
        live = 0
        for at in range(len(program) - 1, -1, -1):
            instruction = program[at]
            if instruction.op in ("jump", "return"):
                live = 0
            if instruction.op in ("jump", "branch"):
                live |= at_label.get(instruction.label, 0)
            live_after[at] = live
            if instruction.op == "label":
                at_label[instruction.label] = live
            elif instruction.op == "call":
                live |= calls_read
            elif instruction.out is not None:
                live &= ~(1 << instruction.out)
            for place in instruction.inputs:
                live |= 1 << place
        if at_label == before:
            return live_after


def _remove_dead(program: Program) -> Program:
    """Loads through a pointer stay even when unused: they may be reading a peripheral."""
    while True:
        kept = [
            one
            for one, live in zip(program, _live_after(program), strict=True)
            if one.out is None
            or one.op in MEMORY
            or (live >> one.out & 1 and (one.op, one.inputs) != ("move", (one.out,)))
        ]
        if len(kept) == len(program):
            return kept
        program = kept


def _propagate(program: Program) -> Program:
    """Read each value from the place that has held it longest, so that its later copies fall dead."""
    holders: dict[int, list[int]] = {}  # for each place, all the places with its value, oldest first
    constants: dict[int, int] = {}
    result = []
    for instruction in program:
        if instruction.op in ("label", "call", "frame"):
            holders, constants = {}, {}
        elif instruction.op != "return":
            instruction = _fold(instruction, constants)
            for position, place in enumerate(instruction.inputs):
                for other in sorted(holders.get(place, []), key=lambda holder: holder >= SCRATCH):
                    inputs = (*instruction.inputs[:position], other, *instruction.inputs[position + 1 :])
                    if halfwords(changed := replace(instruction, inputs=inputs)):
                        instruction = changed
                        break
        out = instruction.out
        if out is not None:
            source = instruction.inputs[0] if instruction.op == "move" else None
            if source is not None and out in holders.get(source, [source]):
                continue
            holders.pop(out, [out]).remove(out)
            constants.pop(out, None)
            if source is not None:
                holders[out] = holders.setdefault(source, [source])
                holders[out].append(out)
                if source in constants:
                    constants[out] = constants[source]
            elif instruction.op == "const":
                constants[out] = instruction.number or 0
        result.append(instruction)
    return result


def _fold(instruction: Instruction, constants: dict[int, int]) -> Instruction:
    """Turn an input that is a known constant into an immediate operand, where Thumb has one."""
    op, inputs, number = instruction.op, instruction.inputs, instruction.number
    if op in COMMUTES and len(inputs) == 2 and inputs[0] in constants:
        inputs = inputs[::-1]
    if not inputs or inputs[-1] not in constants:
        return instruction
    value, folded = constants[inputs[-1]], None
    if number is None and len(inputs) > 1:
        if op == "sub":
            op, value = "add", -value
        if op in ("add", "branch") or op in SHIFTS or op in MEMORY:
            folded = replace(instruction, op=op, inputs=inputs[:-1], number=value)
    elif op == "neg" and abs(value) < 1 << 30:
        folded = Instruction("const", instruction.out, number=-value)
    elif op in ("add", "lsl") and number is not None:
        value = value + number if op == "add" else value << number
        folded = Instruction("const", instruction.out, number=value) if abs(value) < 1 << 31 else None
    return folded if folded and halfwords(folded) else instruction


def _coalesce(program: Program) -> Program:
    """Where a value is made only to be moved, make it in the right register."""
    result: Program = []
    for instruction, live in zip(program, _live_after(program), strict=True):
        out, source = instruction.out, instruction.inputs[0] if instruction.op == "move" else None
        if out is None or source is None or live >> source & 1 or not _remake(result, source, out):
            result.append(instruction)
    return result


def _remake(program: Program, source: int, out: int) -> bool:
    """Rename `source` to `out` from where its value is made to the end of `program`, if nothing is in the way."""
    if source > 7 or out > 7:
        return False
    tail: Program = []
    for instruction in reversed(program):
        if instruction.op in _ENDS_BLOCK or instruction.out == out:
            return False
        if instruction.out == source:
            made = replace(instruction, out=out)
            if halfwords(made) is None:
                return False
            program[len(program) - len(tail) - 1 :] = [made, *reversed(tail)]
            return True
        renamed = _renamed(instruction, source, out)
        if out in instruction.inputs or halfwords(renamed) is None:
            return False
        tail.append(renamed)
    return False


def _unspill(program: Program) -> Program:
    """Keep a short-lived stack word in a register that is free for all its life."""
    program, live_after = list(program), _live_after(program)
    for start, instruction in enumerate(program):
        slot = instruction.out or 0
        if slot < STACK:
            continue
        end, busy = start, live_after[start]
        while live_after[end] >> slot & 1 and program[end + 1].op not in _ENDS_BLOCK:
            end += 1
            if live_after[end] >> slot & 1:
                busy |= live_after[end] | 1 << (program[end].out or 0)
        free = [register for register in (3, 2, 1, 0) if not busy >> register & 1]
        if free and not live_after[end] >> slot & 1:
            for at in range(start, end + 1):
                program[at] = _renamed(program[at], slot, free[0])
                live_after[at] |= 1 << free[0]
    return program


def _renamed(instruction: Instruction, old: int, new: int) -> Instruction:
    inputs = tuple(new if place == old else place for place in instruction.inputs)
    return replace(instruction, out=new if instruction.out == old else instruction.out, inputs=inputs)


def _use_idle_register(program: Program) -> Program:
    """Keep the busiest stack word in the register that would hold the table of names."""
    live_after = _live_after(program)
    if any(one.op == "address" for one in program) or any(live >> _NAME_TABLE & 1 for live in live_after):
        return program
    program = [one for one in program if one.out != _NAME_TABLE]
    uses = Counter(place for one in program for place in (one.out or 0, *one.inputs) if place > STACK + 1)
    return [_renamed(one, uses.most_common(1)[0][0], _NAME_TABLE) for one in program] if uses else program
