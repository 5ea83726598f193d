"""Fault loops and sequence components of a state: six phasors, va vb vc ia ib ic.

`at` is V or I, and picks the voltages or the currents. `shares` is what each phase adds to a loop. `turn` is the
operator `a` for ABC rotation, and its square for ACB.
"""

from relay21.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import TypeAlias

    State: TypeAlias = Sequence[complex]

V = 0
I = 3  # noqa: E741
TURN = complex(-0.5, 0.8660254037844386)


def loop_shares(fault_type: str, turn: complex = TURN) -> "State":
    """One phase, the difference of two, or the positive sequence. Two phases to earth use the loop between them."""
    if fault_type == "ABC":
        return [1 / 3, turn / 3, turn * turn / 3]
    return [(phase == fault_type[0]) - (phase == fault_type[1]) for phase in "ABC"]


def loop(shares: "State", state: "State", at: int) -> complex:
    return shares[0] * state[at] + shares[1] * state[at + 1] + shares[2] * state[at + 2]


def aerial(shares: "State", state: "State", at: int) -> complex:
    """The loop without its zero sequence, which divides between the two ends in its own way."""
    return loop(shares, state, at) - sum(shares) * zero(state, at)


def drop(shares: "State", state: "State", at: int, of_positive: complex, of_zero: complex) -> complex:
    """The loop's share of a state times a line constant, such as `(Ia - I0) Z1 + I0 Z0`."""
    return of_positive * loop(shares, state, at) + (of_zero - of_positive) * sum(shares) * zero(state, at)


def zero(state: "State", at: int) -> complex:
    return (state[at] + state[at + 1] + state[at + 2]) / 3


def positive(turn: complex, state: "State", at: int) -> complex:
    """The positive sequence, referred to phase A."""
    return (state[at] + turn * (state[at + 1] + turn * state[at + 2])) / 3


def negative(turn: complex, state: "State", at: int) -> complex:
    return positive(turn * turn, state, at)


def positive_share(turn: complex, shares: "State") -> complex:
    """What one unit of positive sequence adds to a loop."""
    return loop(shares, (1, turn * turn, turn), 0)


def negative_share(turn: complex, shares: "State") -> complex:
    return loop(shares, (1, turn, turn * turn), 0)


def difference(one: "State", other: "State") -> "State":
    return [a - b for a, b in zip(one, other)]
