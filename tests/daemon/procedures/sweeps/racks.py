"""Abilities to plan for, without a rack."""

import numpy as np

from siterack.daemon.config import validate
from siterack.daemon.procedures.base import Abilities
from siterack.drivers.roles.rf import ReceiverAbilities, SourceAbilities
from siterack.drivers.roles.speeds import Speeds
from siterack.drivers.roles.timing import Overheads

WIDTHS_HZ = tuple(mantissa * 10.0**power for power in range(1, 7) for mantissa in (1, 3))
ADJUSTABLE = Speeds(tuple(np.linspace(0.03, 0.2, 35).tolist()))


def abilities(points=range(101, 32002), bands=((30, 1000),), tracking=True, mast=ADJUSTABLE, dead_s=0.02):
    limits = {"bands_mhz": [list(band) for band in bands]}
    config = validate({"mast": {"driver": "emcenter"}, "receiver": {"driver": "rs"}, "limits": limits}, "test")
    receiver = ReceiverAbilities(
        9e3, 3e9, points, WIDTHS_HZ, (), ("peak", "sample"), 50, True, overheads=Overheads(sweep_s=dead_s)
    )
    return Abilities(config, receiver, SourceAbilities(1e6, 3e9, -20, 0, tracking=tracking), mast)
