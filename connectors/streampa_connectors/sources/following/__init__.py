"""A file that may grow or rotate, or a pipe."""
