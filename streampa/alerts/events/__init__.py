"""Surges, lulls, floods of new nodes and nodes that take a large share, on ticks of event time."""
