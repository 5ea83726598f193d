"""Alexander and Kennedy's Eq. 13, in fixed point and with no allocation.

    d = Im(V conj(dI)) / Im(IZ conj(dI))

V is the faulted loop's voltage, IZ the drop that its current would make over the whole line, and dI the change of
current. On a homogeneous system dI is in phase with the voltage across the fault, so the fault resistance drops out.

Formats: phasors are Q8 counts under 2**24, Z is a 16-bit mantissa, and d is Q16 per unit. Each product has its factors
shifted up to 28 bits first; no intermediate reaches 2**30, past which MicroPython allocates an integer.
"""

from array import array

from relay21.compat import const
from relay21.protect.line import scaled_impedances
from relay21.settings import Settings

UNKNOWN = const(-0x20000000)
_FARTHEST = const(64)  # line lengths


class Takagi:
    def __init__(self, settings: Settings) -> None:
        z1, residual, self._shift = scaled_impedances(settings, 1, 16)
        self._z = array("i", [round(part) for part in (z1.real, z1.imag, residual.real, residual.imag)])
        self._nominal_ns = 31_250_000 // settings.frequency_hz

    def distance(self, fault: "array[int]", prefault: "array[int]", loop: int, period_ns: int) -> int:
        """Q16 per unit, or UNKNOWN. `loop` is 0 to 5 for AG, BG, CG, AB, BC, CA."""
        first = 2 * (loop % 3)
        second = (first + 2) % 6
        v_re, v_im = fault[first], fault[first + 1]
        i_re, i_im = fault[6 + first], fault[7 + first]
        d_re, d_im = i_re - prefault[6 + first], i_im - prefault[7 + first]
        n_re = n_im = 0
        if loop < 3:
            n_re, n_im = fault[6] + fault[8] + fault[10], fault[7] + fault[9] + fault[11]
            # The zero sequence divides between the ends at another angle, so it is left out of dI.
            d_re -= (n_re - prefault[6] - prefault[8] - prefault[10]) // 3
            d_im -= (n_im - prefault[7] - prefault[9] - prefault[11]) // 3
        else:
            v_re, v_im = v_re - fault[second], v_im - fault[second + 1]
            i_re, i_im = i_re - fault[6 + second], i_im - fault[7 + second]
            d_re -= fault[6 + second] - prefault[6 + second]
            d_im -= fault[7 + second] - prefault[7 + second]

        speed = divide_q16(self._nominal_ns, period_ns) << 11  # reactance follows the frequency
        z = self._z
        r1, x1 = z[0] << 11, multiply(z[1] << 12, speed)
        rn, xn = z[2] << 11, multiply(z[3] << 12, speed)
        i_up = spare_bits(abs(i_re) + abs(i_im) + abs(n_re) + abs(n_im), 28)
        i_re, i_im = i_re << i_up, i_im << i_up  # in pairs: four at once would allocate a tuple
        n_re, n_im = n_re << i_up, n_im << i_up
        iz_re = multiply(i_re, r1) - multiply(i_im, x1) + multiply(n_re, rn) - multiply(n_im, xn)
        iz_im = multiply(i_re, x1) + multiply(i_im, r1) + multiply(n_re, xn) + multiply(n_im, rn)

        d_up = spare_bits(abs(d_re) + abs(d_im), 28)
        v_up = spare_bits(abs(v_re) + abs(v_im), 28)
        d_re, d_im = d_re << d_up, d_im << d_up
        numerator = multiply(v_im << v_up, d_re) - multiply(v_re << v_up, d_im)
        denominator = multiply(iz_im, d_re) - multiply(iz_re, d_im)
        excess = v_up - (i_up + self._shift + 11 - 28)
        if excess > 0:
            numerator >>= min(excess, 29)
        else:
            denominator >>= min(-excess, 29)
        if abs(denominator) < 256 or abs(numerator) // _FARTHEST >= abs(denominator):
            return UNKNOWN
        return divide_q16(numerator, denominator)


def multiply(a: int, b: int) -> int:
    """a * b / 2**28, to within two units, for |a| and |b| up to 2**28."""
    a_high, b_high = a >> 14, b >> 14
    return a_high * b_high + ((a_high * (b & 0x3FFF) + b_high * (a & 0x3FFF) + 0x2000) >> 14)


def divide_q16(numerator: int, denominator: int) -> int:
    """The quotient in Q16, rounded, for arguments under 2**29 whose quotient is under 2**12."""
    negative = (numerator < 0) != (denominator < 0)
    numerator, denominator = abs(numerator), abs(denominator)
    quotient = numerator // denominator
    remainder = numerator - quotient * denominator
    for _ in range(17):
        remainder <<= 1
        quotient <<= 1
        if remainder >= denominator:
            remainder -= denominator
            quotient += 1
    quotient = (quotient + 1) >> 1
    return -quotient if negative else quotient


def spare_bits(size: int, bits: int) -> int:
    """How far a positive `size` can shift left and stay under 2**bits."""
    shift = 0
    while shift < bits and size < 1 << (bits - 1 - shift):
        shift += 1
    return shift
