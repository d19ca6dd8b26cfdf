"""Scenarios: their keys, how files are read and written, and the shipped ones."""
