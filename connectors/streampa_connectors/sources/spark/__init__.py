"""Files read on Spark's executors, by the readers that read them on one machine."""

from typing import TYPE_CHECKING, Any

__all__ = ["RDD", "Broadcast", "SparkContext"]
if TYPE_CHECKING:
    from pyspark import RDD, Broadcast, SparkContext
else:  # Spark is an extra, and is imported only once a session starts.
    RDD = Broadcast = SparkContext = Any
