# Several doubles in one register, for the loops that a compiler does not vectorise well by itself.

cdef extern from "lanes.h" nogil:
    enum: LANES "SEDUMIPY_LANES"

    # Arithmetic goes lane by lane, also with a double.
    ctypedef double Lanes "sedumipy_lanes"
    const Lanes ZEROS "SEDUMIPY_ZEROS"
    Lanes load "SEDUMIPY_LOAD"(double* source)
    void store "SEDUMIPY_STORE"(double* target, Lanes a)
    double lane "SEDUMIPY_LANE"(Lanes a, int i)
    double total "SEDUMIPY_TOTAL"(Lanes a)

    # The outcome of a comparison in each lane, which is false for NaN. Marks combine by &.
    ctypedef long long Marks "sedumipy_marks"
    Marks at_least "SEDUMIPY_AT_LEAST"(Lanes a, Lanes b)
    bint all_of "SEDUMIPY_ALL_OF"(Marks marks)

    # These stand for void. A `wide` function gets the widest registers that the processor has, and
    # so do those `inlined` in it. An `unrolled` one is wide, but uses only the lanes that it names.
    ctypedef void wide "SEDUMIPY_WIDE void"
    ctypedef void unrolled "SEDUMIPY_WIDE SEDUMIPY_UNROLLED void"
    ctypedef void inlined "SEDUMIPY_INLINED void"

cdef enum:
    LINE = 8  # The doubles in a cache line.


cdef inline double* aligned(double* memory) noexcept nogil:
    """The first place at which a cache line begins. A load across two lines takes twice as long."""
    return memory + (-<size_t>memory // sizeof(double)) % LINE
