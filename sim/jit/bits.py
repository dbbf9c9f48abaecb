"""Sets of whole numbers as bits. Going through one in order costs little more than its members."""

from typing import Any

import numpy as np
from numba.core import config
from numba.cpython.unsafe import numbers
from numpy.typing import NDArray

from .compiling import inner

Bits = NDArray[np.int64]
_PLAIN = getattr(config, "DISABLE_JIT", False)
_trailing_zeros: Any = (lambda word: int(word & -word).bit_length() - 1) if _PLAIN else numbers.trailing_zeros
_leading_zeros: Any = (
    (lambda word: 64 - (int(word) % 2**64).bit_length()) if _PLAIN else numbers.leading_zeros
)


def words_for(count: int) -> int:
    """The length of a set that can hold 0 to `count`."""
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
    """The place of the lowest bit of a word that is not 0."""
    return _trailing_zeros(word)


@inner
def highest(word: int) -> int:
    """The place of its highest bit."""
    return 63 - _leading_zeros(word)
