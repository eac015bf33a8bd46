"""One module for each layout of files that `dumps.find_dump` knows, and the parts that they share."""
