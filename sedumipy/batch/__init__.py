"""Solving many problems, on the local cores or on a cluster."""

from sedumipy.batch.many import FailedInfo, sedumi_many

__all__ = ["FailedInfo", "sedumi_many"]
