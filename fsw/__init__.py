"""swarmkeep."""
