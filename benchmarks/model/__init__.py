"""How well the mechanisms and the hidden classes are recovered, and at what cost."""
