"""Sets of small integers, stored as bits. Their members can be visited in order with no sorting."""

from typing import Any

import numpy as np
from numba.cpython.unsafe import numbers
from numpy.typing import NDArray

from .compiling import JIT_IS_DISABLED, inner

Bits = NDArray[np.int64]
_trailing_zeros: Any = numbers.trailing_zeros
_leading_zeros: Any = numbers.leading_zeros
if JIT_IS_DISABLED:
    _trailing_zeros = lambda word: int(word & -word).bit_length() - 1  # noqa: E731
    _leading_zeros = lambda word: 64 - (int(word) % 2**64).bit_length()  # noqa: E731


def words_for(count: int) -> int:
    """How many 64-bit words a set needs to hold the numbers 0 to `count`."""
    return count // 64 + 1


@inner
def add(bits: Bits, member: int) -> None:
    """Put a number into the set."""
    bits[member >> 6] |= np.int64(1) << (member & 63)


@inner
def put(bits: Bits, member: int, is_in: bool) -> None:
    """Put a number into the set, or take it out."""
    bits[member >> 6] = bits[member >> 6] & ~(np.int64(1) << (member & 63)) | np.int64(is_in) << (member & 63)


@inner
def lowest(word: int) -> int:
    """The position of the lowest set bit in a word, which must not be 0."""
    return _trailing_zeros(word)


@inner
def highest(word: int) -> int:
    """The position of the highest set bit in a word, which must not be 0."""
    return 63 - _leading_zeros(word)
