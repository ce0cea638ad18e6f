"""The links are tried with a positioner at their far end."""

from tests.drivers.rack.conftest import rack, sims

__all__ = ["rack", "sims"]
