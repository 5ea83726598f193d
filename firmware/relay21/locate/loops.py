"""Fault loops and sequence components of a state: six phasors, va vb vc ia ib ic. `at` is V or I."""

from relay21.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import TypeAlias

    State: TypeAlias = Sequence[complex]

V = 0
I = 3  # noqa: E741
TURN = complex(-0.5, 0.8660254037844386)  # the operator `a`


def weights(fault_type: str, turn: complex = TURN) -> "State":
    """What each phase adds to the loop: one phase, the difference of two, or the positive sequence."""
    if fault_type == "ABC":
        return [1 / 3, turn / 3, turn * turn / 3]
    return [(phase == fault_type[0]) - (phase == fault_type[1]) for phase in "ABC"]


def loop(shares: "State", state: "State", at: int) -> complex:
    return shares[0] * state[at] + shares[1] * state[at + 1] + shares[2] * state[at + 2]


def zero(state: "State", at: int) -> complex:
    return (state[at] + state[at + 1] + state[at + 2]) / 3


def aerial(shares: "State", state: "State", at: int) -> complex:
    """The loop without its zero sequence, which divides between the two ends in its own way."""
    return loop(shares, state, at) - sum(shares) * zero(state, at)


def component(turn: complex, state: "State", at: int) -> complex:
    """The positive sequence, referred to phase A. Pass `turn * turn` for the negative."""
    return (state[at] + turn * (state[at + 1] + turn * state[at + 2])) / 3


def drop(shares: "State", state: "State", at: int, positive: complex, earth: complex) -> complex:
    """The loop's share of a state times a line constant, such as `(Ia - I0) Z1 + I0 Z0`."""
    return positive * loop(shares, state, at) + (earth - positive) * sum(shares) * zero(state, at)


def reactance_ratio(shares: "State", state: "State", z1: complex, z0: complex, polariser: complex) -> float:
    """Alexander and Kennedy's Eq. 13 in floats, for any current that is in phase with the fault's."""
    return (loop(shares, state, V) / polariser).imag / (drop(shares, state, I, z1, z0) / polariser).imag
