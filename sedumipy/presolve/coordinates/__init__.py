"""Changes of coordinates for y and the free entries of x, which undo what offsets in data do.

No choice of units helps a model of times near 1.7·10⁹ s that differ by milliseconds.
"""
