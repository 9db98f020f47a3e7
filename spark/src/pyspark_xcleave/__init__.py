"""Spark finds the data source of every package whose name starts with `pyspark_`. This one is for Spark alone."""

from xcleave_spark._source import XcleaveSource as DefaultSource

__all__ = ["DefaultSource"]
