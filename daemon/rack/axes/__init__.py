"""Supervised motion: each move is checked against the limits, and watched until the axis rests on its target."""

from siterack.daemon.rack.axes.mast import MastMover
from siterack.daemon.rack.axes.mover import Mover
from siterack.daemon.rack.axes.rest import bring_to_rest
from siterack.daemon.rack.axes.soft_limits import check_travel
from siterack.daemon.rack.axes.table import TableMover

__all__ = ["MastMover", "Mover", "TableMover", "bring_to_rest", "check_travel"]
