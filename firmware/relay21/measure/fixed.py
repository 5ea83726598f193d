"""Wide fixed-point arithmetic for work outside the sample path.

Every intermediate stays under 2**30, MicroPython's limit for an integer that needs no allocation.
"""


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
