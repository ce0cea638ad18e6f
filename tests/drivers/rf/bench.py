"""The earlier name of `emulated_rack`."""

from tests.drivers.rf.emulated_rack import LEVEL_DBM, through_dbuv

__all__ = ["LEVEL_DBM", "through_dbuv"]
