# What `JordanScaling.excess` does to one eigenvalue, in every cone.


cdef inline double shortfall(double value, double low, double high) noexcept nogil:
    """The change that brings a value into [low, high], but lowers it by no more than `high`."""
    return max(min(max(value, low), high) - value, -high)
