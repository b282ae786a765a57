"""Words for the board's link, which must escape each byte that looks like a mark, wherever it stands."""

import numpy as np

from sqnl.link.protocol import FLIP, MARKS, REPORT, RESET, packet, word_bytes
from sqnl.params import Ints, signed_range

FILLER = 0x12
# Bytes that differ from a mark in one of the six bits that make it one, and what the marks become when escaped.
LOOKALIKES = sorted({RESET ^ (1 << bit) for bit in range(2, 8)} | {mark ^ FLIP for mark in MARKS})


def marked_words(R: int) -> Ints:
    """Words of R bits with every mark and lookalike in every byte, and with marks in all their bytes at once."""
    size = word_bytes(R)
    patterns = []
    for position in range(size):
        filler = FILLER if position else 0  # zeros above the low byte, so that the word fits however small R is
        for byte in (*MARKS, *LOOKALIKES):
            pattern = [filler] * size
            pattern[position] = byte
            patterns.append(bytes(pattern))
    patterns += [bytes([mark, mark ^ 1][:size]) for mark in MARKS]
    words = dict.fromkeys([FILLER, *(int.from_bytes(pattern, "little", signed=True) for pattern in patterns)])
    lowest, highest = signed_range(R)
    return np.array([word for word in words if lowest <= word <= highest], dtype=np.int64)


def backlog(queue: int, rng: np.random.Generator) -> bytes:
    """Bytes that, sent back to back from a greeting's start, fill more than half of a queue of that size and lose none.

    Each request for a report holds the queue while the report is sent, and meanwhile a foreign image piles up.
    """
    requests = queue // 8  # a report takes over six bytes' time, so these outlast the image
    no_image = bytes(rng.integers(0, RESET, queue * 5 // 8).tolist())
    return bytes([REPORT] * requests) + packet(no_image)


def marks_in(word: int, R: int) -> list[str]:
    """The functional bins that an output hits: one for each of its bytes that is a mark."""
    data = word.to_bytes(word_bytes(R), "little", signed=True)
    return [f"mark {byte:X} in byte {place} of an output" for place, byte in enumerate(data) if byte in MARKS]


def bin_names(R: int) -> list[str]:
    """Every mark in every byte of an output that can hold it."""
    lowest, highest = signed_range(R)
    # Every value of the low byte, and then of the high one.
    words = [*range(max(lowest, -128), min(highest, 127) + 1), *range(lowest, highest, 256)]
    return sorted({name for word in words for name in marks_in(word, R)})
