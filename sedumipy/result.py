"""Where an ``info`` that release 0.1 pickled looks for the class of its records."""

from sedumipy.core.result import Record

__all__ = ["Record"]
