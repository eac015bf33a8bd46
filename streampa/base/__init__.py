"""Errors, settings, types and compiling: what every room shares."""
