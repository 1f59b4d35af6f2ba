"""The kernels of the linear presolve."""

include "_journal.pyx"
include "_tableau.pyx"
include "_pivoting.pyx"
include "_twins.pyx"
include "_rules.pyx"
include "_row_sums.pyx"
include "_dependent.pyx"
