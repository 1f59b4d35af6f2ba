from sedumipy.presolve.linear._tableau cimport Tableau


cdef bint is_safe(Tableau t, int pivot, int fill_limit) noexcept nogil
cdef int eliminate(Tableau t, int j) except -1 nogil
