from sedumipy.cones.psd._scaling cimport Block
from sedumipy.cones.psd.packing cimport Entry

cdef enum:
    # Heavy constraints meet sparse data in batches that fill a cache line, and full data in
    # batches wide enough for a matrix product.
    BATCH = 8
    FULL_BATCH = 64

# A nonzero of a constraint in a block, which adds value·e_spoke·e_hubᴴ and its adjoint. The hubs
# of a constraint are a small cover of its nonzeros, so that it is a sum of few such pairs.
ctypedef struct Term:
    int spoke
    int hub

# A constraint's part in one block.
ctypedef struct Part:
    Py_ssize_t row      # in the normal matrix
    Py_ssize_t rank     # among the block's rows, ascending
    Py_ssize_t source   # its first nonzero in A
    Py_ssize_t term     # its first term
    Py_ssize_t count    # of either
    Py_ssize_t hubs

# Where a block's products go: a dense matrix of this order, or through a map of places.
ctypedef struct Target:
    double* values
    Py_ssize_t order
    int* places
    Py_ssize_t members

# All that threads need to share one block. Each pair of constraints belongs to one of them.
ctypedef struct Job:
    Py_ssize_t reals
    Block block
    Entry* entries
    double* w
    Part* part          # the heavy ones first
    Py_ssize_t heavies
    Py_ssize_t width    # of a batch
    Term* terms
    double* values      # of the terms
    int* column         # of A's nonzeros
    double* data
    double* full        # the block's constraints as a full matrix, or NULL
    Target target
    double* work
    Py_ssize_t room     # of `work`, for each thread
    Py_ssize_t* slots

cdef bint is_dense(Block block, Part part) noexcept nogil
cdef double heavy_time(Block block, Part part, Py_ssize_t remaining) noexcept nogil
cdef double light_time(Block block, Part part, Py_ssize_t remaining) noexcept nogil
cdef void add_block(Job* job, double* f, bint squared, double time, int threads) noexcept nogil
