"""What every connector shares: batches, sources, options, limits and errors."""
