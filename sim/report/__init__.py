"""The report: one HTML file, which works offline, for a run's folder or a campaign's."""
