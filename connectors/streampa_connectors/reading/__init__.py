"""Bytes, text, tables, JSON, times, ids, sorting and repeats. Nothing here knows a format."""
