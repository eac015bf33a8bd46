"""Files read on Spark's executors, by the readers that read them on one machine."""
