"""Izykowski, Kawecki, Rosolowski and Saha, "Accurate Location of Faults in Parallel Transmission Lines under
Availability of Measurements from One Circuit Only". docs/papers.md lists the misprints that are mended here.
"""

from relay21.compat import const
from relay21.locate.estimate import Estimate
from relay21.locate.line import Line
from relay21.locate.loops import I, V, aerial, drop, loop, negative, negative_share, positive, positive_share, zero
from relay21.locate.terminal import Terminal

# Table 2: each set takes the fault current from the sequences in these parts, (positive, negative).
SET_1 = (0, 1)
SET_2 = (1, 0)
SET_3 = (0.5, 0.5)
# In choosing a root, being off the line or below zero ohms counts this much more than being far from the start.
_IMPOSSIBLE = const(20)


def source(line: Line, near: Terminal, start: float) -> "Estimate | None":
    """Eq. 6: the series line, with the change of current divided by its distribution factor."""
    factors = _distribution(line)
    if factors is None:
        return None
    k, l, m = factors  # noqa: E741
    voltage = loop(near.shares, near.state, V)
    whole_line = drop(near.shares, near.state, I, line.z1, line.z0)
    current = near.fault_current(aerial(near.shares, near.change, I))
    return _solve(line, near, start, -k * whole_line, k * voltage - l * whole_line, l * voltage, -m * current)


def parallel(line: Line, near: Terminal, start: float, parts: "tuple[float, float]") -> "Estimate | None":
    """Eqs. 9-13: an earth fault on one of two coupled circuits, with nothing measured on the other."""
    other, factors = line.parallel, _distribution(line)
    if other is None or factors is None or not near.earth_loop:
        return None
    k, l, m = factors  # noqa: E741
    if other.in_service:
        coupling = other.mutual_z * (line.z0 - other.mutual_z) / (other.z0 - other.mutual_z)  # Z0m / P0, Eq. 10
    else:
        coupling = -other.mutual_z * other.mutual_z / other.z0  # Eq. 11

    of_positive, of_negative = parts
    i1 = positive(line.turn, near.change, I) * positive_share(line.turn, near.shares)
    i2 = negative(line.turn, near.state, I) * negative_share(line.turn, near.shares)
    q0 = m * (of_positive * i1 + of_negative * i2)  # Table 3 has two rows swapped: its bF is aF / 3
    voltage = loop(near.shares, near.state, V)
    whole_line = drop(near.shares, near.state, I, line.z1, line.z0) + coupling * zero(near.state, I)
    a2 = -k * whole_line - coupling * q0
    a1 = k * voltage - l * whole_line + coupling * q0  # the paper lacks the last term
    return _solve(line, near, start, a2, a1, l * voltage, -3 * q0)


def _distribution(line: Line) -> "tuple[complex, complex, complex] | None":
    """K, L and M: this end carries (K d + L) / M of the fault current. None without both sources."""
    local, remote, other = line.local_source, line.remote_source, line.parallel
    if local is None or remote is None:
        return None
    if other and other.in_service:  # Eq. 7
        k = -line.z1 * (local + remote + other.z1)
        return k, other.z1 * remote - k, line.z1 * other.z1 + (line.z1 + other.z1) * (local + remote)
    return -line.z1, line.z1 + remote, local + remote + line.z1  # Eq. 8, with the faulted circuit's impedance in M


def _solve(
    line: Line, near: Terminal, start: float, a2: complex, a1: complex, a0: complex, a00: complex
) -> "Estimate | None":
    """Eqs. 14-15: `a2 d^2 + a1 d + a0 + a00 Rf = 0`, for real d and Rf.

    Both roots can lie near the line. Prefer one on it, with a resistance that is not negative, near `start`.
    """
    a2, a1, a0 = a2 / a00, a1 / a00, a0 / a00
    square = a1.imag * a1.imag - 4 * a2.imag * a0.imag
    if square < 0:
        return None
    half = -(a1.imag + (square**0.5 if a1.imag > 0 else -(square**0.5))) / 2  # this form never cancels
    ranked = []
    for d in [a0.imag / half] + ([half / a2.imag] if a2.imag else []):
        resistance = -((a2 * d + a1) * d + a0).real
        doubt = max(0, -d, d - 1) + max(0, -resistance) / abs(line.z1)
        ranked.append((_IMPOSSIBLE * doubt + abs(d - start), d, resistance))
    _, d, resistance = min(ranked)
    return Estimate(line.position(d, near.earth_loop), resistance)
