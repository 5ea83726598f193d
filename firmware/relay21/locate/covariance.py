"""A covariance that is kept as its factors L D L', so that it holds in single precision.

The update is method C1 of Gill, Golub, Murray and Saunders, "Methods for Modifying Matrix Factorizations".
"""

from relay21.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Iterable
    from typing import Any, TypeAlias

    Vector: TypeAlias = list[Any]  # all real, or complex


def conjugate(value: "Any") -> "Any":
    return complex(value.real, -value.imag) if isinstance(value, complex) else value


class Covariance:
    """It starts as a diagonal, which must be positive. The same form serves for a fit's normal matrix."""

    def __init__(self, diagonal: "list[float]") -> None:
        self.diagonal = diagonal[:]
        self._columns: list[Vector] = [[0] * len(diagonal) for _ in diagonal]  # of L, used below the diagonal

    def add(self, vector: "Vector") -> None:
        """Add the vector times its own conjugate: the effect of one more independent error."""
        vector, size, weight = vector[:], len(vector), 1.0
        for at, column in enumerate(self._columns):
            pivot = vector[at]
            if pivot:
                old = self.diagonal[at]
                new = self.diagonal[at] = old + weight * abs(pivot) ** 2
                gain = weight / new * conjugate(pivot)
                weight *= old / new
                for row in range(at + 1, size):
                    left = vector[row] = vector[row] - pivot * column[row]
                    column[row] += gain * left

    def whiten(self, vector: "Vector") -> "Vector":
        """The vector in coordinates whose errors are independent and of unit size."""
        vector, size = vector[:], len(vector)
        for at, column in enumerate(self._columns):
            pivot = vector[at]
            if pivot:
                for row in range(at + 1, size):
                    vector[row] -= pivot * column[row]
                vector[at] = pivot / self.diagonal[at] ** 0.5
        return vector

    def weights(self, white: "Vector") -> "Vector":
        """What each of a vector's own entries adds to the product of its whitened form with `white`."""
        weights = [conjugate(value) / variance**0.5 for value, variance in zip(white, self.diagonal)]
        for at in range(len(weights) - 2, -1, -1):
            weights[at] -= dot(self._columns[at][at + 1 :], weights[at + 1 :])
        return weights


def dot(one: "Iterable[Any]", other: "Iterable[Any]") -> "Any":
    total = 0
    for a, b in zip(one, other):
        total += a * b
    return total
