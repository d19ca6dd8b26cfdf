"""Plates parked by sunlight as the receivers of a radar, after Cao (2020)."""
