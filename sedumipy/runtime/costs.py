"""The one table of costs, in nanoseconds.

Choices between algorithms follow these and never a clock, so that they repeat. They were measured
on one machine, and only their ratios matter.
"""

from typing import NamedTuple

SECOND = 1e9

# Linear algebra.
FLOP = 0.03  # in a large matrix product or factorisation
SPARSE_ENTRY = 1.0  # in a loop through an index
VECTOR_ENTRY = 0.2  # in a loop over contiguous memory
SCHUR_ENTRY = 1.2  # of a rank-two matrix, evaluated alone
SCHUR_LANES = 1.2  # the same, for one such matrix in each lane of a register

# An iteration.
DIRECTION_OVERHEAD = 25e3  # the interpreter's share of one direction
DIRECTION_PER_BLOCK = 1e3
ITERATION_OVERHEAD = 1e5
ITERATION_PER_VARIABLE = 40.0  # vector work, for each constraint too
ITERATION_PER_PIVOT = 200.0

# Laying out and ordering a sparse normal matrix, by the products that form it.
ANALYSIS_OVERHEAD, ANALYSIS_PRODUCT = 5e5, 30.0

# An iteration's work on a large block of order n, by the powers of n: with a scaling, and with an
# explicit X. The latter also pays n for each entry of the data, up to the price of a dense pattern.
SCALED_SQUARE, SCALED_CUBE = 400.0, 0.75
EXPLICIT_BLOCK, EXPLICIT_SQUARE, EXPLICIT_CUBE = 5e5, 150.0, 0.15
EXPLICIT_ENTRY, EXPLICIT_DENSE_CUBE = 1.5, 0.45

# Restoring and checking an answer, for each entry of x.
CHECK_ENTRY = 150.0

# A step of a first-order method.
PROJECTION_ENTRY, PROJECTION_CUBE = 170.0, 0.12  # times n² and n³, for a block of order n
PROJECTION_ROOT = 600.0  # for an exponential or power cone

# Double-double.
EXTENDED_TERM = 4.0  # a product and a sum, in a plain loop
EXTENDED_PRODUCT = 0.5  # the same in a matrix product...
EXTENDED_SLICING = 80.0  # ...and what two of those take for each entry besides
EXTENDED_OVERHEAD = 6e5  # the interpreter's share of an iteration, for each kind of cone

# The part of an iteration that no chordal decomposition saves.
UNDIVIDED_OVERHEAD = 3e5
UNDIVIDED_PER_NONZERO = 30.0

# Forming, reducing and judging the dual form.
DUALISING_PER_NONZERO = 400.0

# Work that threads share is cut into pieces by these. Some are set low, so that a piece repays a
# helper's cold cache.
SHARED_NONZERO = 0.25  # in a sparse product with a vector
SHARED_PANEL_ENTRY = 0.26  # in a triangular solve
SHARED_VECTOR_ENTRY = 0.1
SHARED_SECANT_STEP, SHARED_SECANT_MOVE = 15.0, 100.0  # for an exponential or power cone
SHARED_BLOCK, SHARED_BLOCK_SQUARE, SHARED_BLOCK_CUBE = 100.0, 2.0, 0.05  # times 1, n² and n³


class BlockCosts(NamedTuple):
    """What PSD blocks cost in a whole iteration.

    Parameters
    ----------
    block, square, cube
        The coefficients of 1, n² and n³ for a block of order n. The first includes a share of
        the work of making a clique and completing it.
    pair
        For two constraints that meet in a block.
    flop
        For an operation in the factorisation of the Schur complement.
    """

    block: float
    square: float
    cube: float
    pair: float
    flop: float


REAL_BLOCKS = BlockCosts(block=1e4, square=120.0, cube=0.27, pair=13.0, flop=0.025)
HERMITIAN_BLOCKS = BlockCosts(block=1.2e4, square=220.0, cube=0.8, pair=20.0, flop=0.025)
