"""The sizes at which the engine of version 1 is simulated."""

from sqnl_tb.description import Params


def _table(text: str) -> list[Params]:
    """A configuration for each line under the first, which names the parameters."""
    names, *rows = (line.partition("#")[0].split() for line in text.strip().splitlines())
    return [dict(zip(names, map(int, row), strict=True)) for row in rows]


# These get every test, and must hit every functional bin.
REGRESSION = _table("""
R  WW CW TANH N  PARALLEL LSTM GRU CURVES INPUTS UNITS LAYERS ROWS WORDS LOADER SPRAM ICE40_DSP
6  3  8  0    2  5        1    1   1      3      7     3      19   31    1      0     0
9  5  13 1    8  3        0    1   27     5      6     2      14   22    1      1     0
""")

# A covering array: each end of each parameter's range meets each end of every other, wherever the pair is legal.
# For INPUTS, UNITS and LAYERS the ends are one and several; `LARGE` and `LIMITS` have the large ones. For CURVES they
# are none and at least 73, which is tanh and the two curves with tails of their own.
CROSSED = _table("""
R  WW CW TANH N     PARALLEL LSTM GRU CURVES INPUTS UNITS LAYERS ROWS WORDS LOADER SPRAM ICE40_DSP
6  2  7  0    32    1        0    1   0      1      1     1      4    6     1      0     1
8  8  9  1    8     1        1    0   0      1      1     1      4    8     1      1     1
6  8  7  0    2     1        1    1   0      3      2     1      8    40    1      1     1
16 2  32 0    32768 1        1    0   0      3      2     2      8    40    1      1     0
16 16 17 0    2     1        0    1   0      3      1     2      4    12    0      0     0
6  16 32 0    32    64       1    0   255    1      1     2      4    2     0      0     0
6  2  7  1    8     64       0    1   255    3      24    1      96   54    0      0     1
8  2  32 0    2     64       1    0   73     1      1     2      4    2     1      0     1
16 16 32 0    2     64       0    0   0      1      64    1      64   1100  1      1     0
16 16 32 1    8     1        1    1   0      2      2     2      8    32    1      0     0
16 16 32 0    2     1        0    0   73     3      32    3      32   48    1      1     0
""")

# Sizes that fill a counter, an address or an accumulator. Three have a single curve: the first or last of its kind.
LARGE = _table("""
R  WW CW TANH N  PARALLEL LSTM GRU CURVES INPUTS UNITS LAYERS ROWS WORDS  LOADER SPRAM ICE40_DSP
7  9  11 0    8  7        0    0   255    18     23    5      23   90     1      0     0  # every curve's tails
8  8  10 0    8  1        0    0   128    62     1     1      1    62     1      0     0  # sum + bias carries out
7  5  9  0    8  3        1    1   4      7      3     1      12   40     1      0     1  # only h fills the sum
6  2  8  0    8  1        0    0   2      520    260   16     260  600    1      0     0
6  2  8  0    2  3        1    0   0      2      2     1      8    12     0      0     0  # rows fill their count
6  6  8  0    2  8        1    0   0      1      66    1      264  2211   0      0     0
""")

# The far end of each size. Only the gate runs these.
LIMITS = _table("""
R  WW CW TANH N   PARALLEL LSTM GRU CURVES INPUTS UNITS LAYERS ROWS   WORDS   LOADER SPRAM ICE40_DSP
8  8  10 0    8   1        0    0   0      65536  1     1      1      1024    1      0     0
6  4  8  0    32  2        0    0   0      1      65536 256    262144 300     1      1     0
8  8  10 0    8   4        0    0   0      1      1     1      1      1       1      0     0
8  2  10 0    128 1        1    0   0      2      3     4      12     8388608 1      1     0
6  2  8  0    8   1        0    0   0      1      1024  1      1024   1024    1      0     0
16 16 32 0    8   4        0    0   255    1      32    1      32     8       1      0     0
""")
