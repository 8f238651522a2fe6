"""Finds the rows that do not belong to a family, before any sampler sees them."""
