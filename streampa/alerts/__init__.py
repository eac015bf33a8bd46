"""The alert, and the detectors that raise it."""
