"""The kernels of PSD blocks."""

include "_congruence.pyx"
include "_scaling.pyx"
include "_entries.pyx"
include "_formulas.pyx"
include "_abreast.pyx"
include "_schur.pyx"
