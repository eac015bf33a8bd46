"""Reading and writing Kafka topics."""

import logging

# kafka-python logs passwords at DEBUG and every retry at ERROR. This package reports failures itself.
logging.getLogger("kafka").setLevel(logging.CRITICAL)
