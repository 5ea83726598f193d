"""Gives each variable one of r0 to r7, or a word of the stack, by colouring the graph of those that clash.

The method is Chaitin's, with the optimistic colouring of Briggs. Viper itself keeps only three locals in registers.
"""

from collections import Counter, defaultdict
from itertools import count

from relay21_host.thumb.flow import Groups, live_after, members, without_dead
from relay21_host.thumb.instruction import (
    ALU,
    COMMUTES,
    SHIFTS,
    STACK,
    VARIABLES,
    Instruction,
    Program,
    UnknownCode,
    renamed,
    unused_places,
)

_CALL_CLOBBERS = range(4)
_LOOP_WEIGHT = 5  # most loops are over three phases or six channels
# A variable on the stack is first kept in a register between uses this many instructions apart, and failing that, not.
_REACHES = (10, 0)

Clashes = dict[int, set[int]]


def allocate(program: Program) -> Program:
    program = _coalesce(program)
    stack = _Stack(program)
    while True:
        clashes = _clashes(program, stack.words)
        registers, left_over = _colour(program, clashes, stack)
        if not left_over:
            names = registers | stack.lay_out(program)
            return [one for one in (renamed(one, names) for one in program) if one[:3] != ("move", one.out, (one.out,))]
        program = without_dead(stack.spill(program, left_over))


def _clashes(program: Program, ignored: set[int]) -> Clashes:
    """For each place, those that hold another value at the same time."""
    wanted = ~sum(1 << place for place in ignored)
    found: dict[int, int] = defaultdict(int)
    for one, live in zip(program, live_after(program), strict=True):
        if one.out is None or one.out in ignored:
            continue
        if one.op == "move":
            live &= ~(1 << one.inputs[0])
        elif one.op in SHIFTS and len(one.inputs) == 2:  # the result is written before the count is read
            live |= 1 << one.inputs[1]
        for out in _CALL_CLOBBERS if one.op == "call" else (one.out,):
            found[out] |= live & wanted & ~(1 << out)
    clashes: Clashes = defaultdict(set)
    for place, others in found.items():
        clashes[place].update(members(others))
        for other in members(others):
            clashes[other].add(place)
    return clashes


def _coalesce(program: Program) -> Program:
    """Where one variable is copied to another with which it does not clash, make them one."""
    clashes, groups = _clashes(program, set()), Groups()
    names = {}
    for one in program:
        if one.op == "move":
            kept, other = groups.find(one.out or 0), groups.find(one.inputs[0])
            if min(kept, other) >= VARIABLES and other not in map(groups.find, clashes[kept]):
                groups.join(kept, other)
                clashes[kept] |= clashes[other]
                names[other] = kept
    names = {place: groups.find(place) for place in names}
    return without_dead([renamed(one, names) for one in program])


def _weights(program: Program) -> list[int]:
    """About how often each instruction runs."""
    starts = {one.label: at for at, one in enumerate(program) if one.op == "label"}
    loops = {starts[one.label]: at for at, one in enumerate(program) if starts.get(one.label, at) < at}
    weights = [1] * len(program)
    for start, end in loops.items():
        weights[start : end + 1] = [weight * _LOOP_WEIGHT for weight in weights[start : end + 1]]
    return weights


def _colour(program: Program, clashes: Clashes, stack: "_Stack") -> tuple[dict[int, int], set[int]]:
    """Each variable's register, and those for which there is none."""
    costs: Counter[int] = Counter()
    partners: dict[int, list[int]] = defaultdict(list)  # sharing a register with one of these saves a move
    for one, weight in zip(program, _weights(program), strict=True):
        for place in (one.out or 0, *one.inputs):
            costs[place] += weight
        if one.op == "move" or one.op in ALU and len(one.inputs) == 2 or one.op == "add" and abs(one.number or 0) > 7:
            for place in one.inputs[: 2 if one.op in COMMUTES else 1]:
                partners[one.out or 0].append(place)
                partners[place].append(one.out or 0)

    degrees = {place: len(clashes[place]) for place in costs if place >= VARIABLES and place not in stack.words}
    order = []
    while degrees:
        easy = [place for place, degree in degrees.items() if degree < VARIABLES]
        for place in easy or [min(degrees, key=lambda one: (stack.is_shortest(one), costs[one] / degrees[one] ** 2))]:
            order.append(place)
            del degrees[place]
            for other in clashes[place] & degrees.keys():
                degrees[other] -= 1

    registers, left_over = {register: register for register in range(VARIABLES)}, set()
    for place in reversed(order):
        taken = {registers.get(other) for other in clashes[place]}
        free = [register for register in range(VARIABLES) if register not in taken]
        if not free:
            left_over.add(place)
            continue
        wishes: Counter[int | None] = Counter()
        for partner in partners[place]:
            if partner in registers:
                wishes[registers[partner]] += 4
            else:  # take one that it can follow into
                wishes.subtract({registers.get(other) for other in clashes[partner]})
                wishes.update(registers.get(other) for other in partners[partner])
        registers[place] = max(free, key=wishes.__getitem__)
    return registers, left_over


class _Stack:
    """The variables that live in the frame. Short-lived copies of them do their work."""

    def __init__(self, program: Program) -> None:
        self.words: set[int] = set()
        self._places = unused_places(program)
        self._copies: dict[int, tuple[int, int]] = {}  # the word that each is a copy of, and how often it was cut

    def is_shortest(self, place: int) -> bool:
        return self._copies.get(place, (0, 0))[1] == len(_REACHES)

    def spill(self, program: Program, variables: set[int]) -> Program:
        if any(map(self.is_shortest, variables)):
            raise UnknownCode
        homes = {place: self._copies.get(place) or (next(self._places), 0) for place in sorted(variables)}
        self.words |= {word for word, _ in homes.values()}
        latest: dict[int, tuple[int, int]] = {}  # each variable's copy, and until where that may be used
        result = []
        for at, one in enumerate(program):
            if one.op in ("label", "call"):
                latest = {}
            if one.op == "move" and any(homes.get(a, (None,))[0] == b for a, b in _both_ways(one)):
                latest.pop(one.out or 0, None)
                continue  # between a copy and its own word: the shorter copies see to that
            names = {}
            for place in sorted(variables.intersection(one.inputs)):
                word, cuts = homes[place]
                names[place], until = latest.get(place, (0, -1))
                if at > until:
                    names[place] = self._copy(word, cuts)
                    result.append(Instruction("move", names[place], (word,)))
                latest[place] = names[place], at + _REACHES[cuts]
            out, one = one.out or 0, renamed(one, names)
            if out in variables:
                word, cuts = homes[out]
                latest[out] = (copy := self._copy(word, cuts)), at + max(1, _REACHES[cuts])
                result += [one._replace(out=copy), Instruction("move", word, (copy,))]
            else:
                result.append(one)
        return result

    def _copy(self, word: int, cuts: int) -> int:
        place = next(self._places)
        self._copies[place] = word, cuts + 1
        return place

    def lay_out(self, program: Program) -> dict[int, int]:
        """Each word's place in the frame, above the arguments of calls."""
        first = STACK + max(((one.number or 0) + 1 for one in program if one.op == "argument"), default=0)
        clashes = _clashes(program, {one.out or 0 for one in program} - self.words)
        places: dict[int, int] = {}
        for word in sorted(self.words):
            taken = {places.get(other) for other in clashes[word]}
            places[word] = next(place for place in count(first) if place not in taken)
        return places


def _both_ways(move: Instruction) -> tuple[tuple[int, int], ...]:
    return (move.out or 0, move.inputs[0]), (move.inputs[0], move.out or 0)
