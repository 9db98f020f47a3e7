"""Apache Spark for xcleave.

Once this is installed, `xcleave --engine spark` works, and Spark has the data source `xcleave`:

    spark.read.format("xcleave").option("records", "person").load("auction.xml")

Only `register` and `__version__` are public.
"""

from typing import TYPE_CHECKING

from ._task import VERSION

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

__all__ = ["__version__", "register"]
__version__: str = VERSION


def register(spark: "SparkSession") -> None:
    """Makes the data source known to a session whose driver has not found it. It does no harm where it has."""
    from pyspark.errors import AnalysisException

    from ._source import XcleaveSource

    try:
        spark.dataSource.register(XcleaveSource)
    except AnalysisException as error:
        if error.getCondition() != "DATA_SOURCE_ALREADY_EXISTS":
            raise
