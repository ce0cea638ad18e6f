"""`Antenna` has moved; this stays until the emission procedure imports it from there."""

from siterack.daemon.procedures.attenuation.antenna import Antenna

__all__ = ["Antenna"]
