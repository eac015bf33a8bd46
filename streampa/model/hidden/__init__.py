"""Finds the classes of the block model from the edges alone."""
