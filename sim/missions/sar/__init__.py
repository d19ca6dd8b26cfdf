"""A radar pair that holds its height of ambiguity. docs/missions/sar.md is its manual."""
