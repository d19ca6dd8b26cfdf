"""Formations other than the radiometer. Each plugs into the flight stack through sim/mission.py."""
