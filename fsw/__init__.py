"""Flight software in Python. The public names are what a controller or navigator of your own needs."""

from fsw.estimate import Burn, Estimate
from fsw.orbit import HillFrame
from fsw.seams import Controller, Navigator

__all__ = ["Burn", "Controller", "Estimate", "HillFrame", "Navigator"]
