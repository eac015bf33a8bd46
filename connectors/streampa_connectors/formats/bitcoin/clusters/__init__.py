"""Entities by common inputs: addresses that are spent together have one owner."""
