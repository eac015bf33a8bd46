"""Files, folders and standard input, read to their end."""
