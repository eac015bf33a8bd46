"""The drift detector: lasting change in the parameters of the model."""
