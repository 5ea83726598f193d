"""Jump threading, and the removal of jumps and code that lead nowhere."""

import operator

from relay21_host.thumb.instruction import AT_LEAST, EQUAL, GREATER, LEAVES, Instruction, Program

_HOLDS = {EQUAL: operator.eq, AT_LEAST: operator.ge, GREATER: operator.gt}  # the others are their opposites


def thread_jumps(program: Program) -> Program:
    """Viper makes each comparison a 0 or a 1 and then tests that. Send every path straight to where it ends up."""
    fresh = max(instruction.label for instruction in program) + 1
    labelled: Program = []
    for instruction in program:
        labelled.append(instruction)
        if instruction.op == "branch":
            labelled.append(Instruction("label", label=fresh + len(labelled)))
    places = {one.label: at for at, one in enumerate(labelled) if one.op == "label"}

    def destination(label: int, known: Instruction | None = None) -> int:
        for _ in range(8):
            at = places[label]
            while labelled[at].op == "label":
                at += 1
            there = labelled[at]
            if there.op == "jump":
                label = there.label
            elif known and there.op == "branch" and there.inputs == (known.out,) and there.condition & ~1 in _HOLDS:
                taken = _HOLDS[there.condition & ~1](known.number or 0, there.number or 0) != there.condition & 1
                label = there.label if taken else labelled[at + 1].label
            else:
                break
        return label

    threaded: Program = []
    for at, instruction in enumerate(labelled):
        if instruction.op in ("jump", "branch"):
            instruction = instruction._replace(label=destination(instruction.label))
        threaded.append(instruction)
        if instruction.op == "const" and labelled[at + 1].op in ("jump", "label"):
            threaded.append(Instruction("jump", label=destination(labelled[at + 1].label, instruction)))
    return _tidy_jumps(_tidy_jumps(threaded))


def _tidy_jumps(program: Program) -> Program:
    used = {instruction.label for instruction in program if instruction.op != "label"}
    tidy: Program = []
    for instruction in program:
        if instruction.op != "label":
            if not tidy or tidy[-1].op not in LEAVES:
                tidy.append(instruction)
        elif instruction.label in used:
            at = len(tidy) - 1
            while tidy[at].op == "label":
                at -= 1
            last, previous = tidy[at], tidy[at - 1]
            if last.op == "jump" and last.label == instruction.label:
                del tidy[at]
            elif last.op == "jump" and previous.op == "branch" and previous.label == instruction.label:
                tidy[at - 1 : at + 1] = [previous._replace(label=last.label, condition=previous.condition ^ 1)]
            tidy.append(instruction)
    return tidy
