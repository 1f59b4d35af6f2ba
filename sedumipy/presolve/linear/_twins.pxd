from sedumipy.presolve.linear._tableau cimport Tableau

# Called with two rows or columns, of which the first is `ratio` times the second.
ctypedef int (*Merge)(void* context, int first, int second, double ratio) except -1 nogil


cdef int find_twins(Tableau t, bint rows, Merge merge, void* context) except -1 nogil
