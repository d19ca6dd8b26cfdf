"""Campaigns: many runs of one scenario over seeds, dispersions and sweeps. docs/campaigns.md is the manual."""
