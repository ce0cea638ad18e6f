"""The radio model by itself, under a mast and a table that do as a test says."""

from dataclasses import dataclass

import numpy as np

from siterack.drivers.sim.radio.scenario import RadioScenario
from siterack.drivers.sim.radio.site import Radio


@dataclass
class Stage:
    """Mechanics and clock in one. The mast rises steadily from time 0."""

    height: float = 1.0
    rise_m_s: float = 0.0
    angle: float = 0.0
    tilt: float = 0.0
    time_s: float = 0.0

    def now(self):
        return self.time_s

    def height_m(self, at_s):
        return self.height + self.rise_m_s * at_s

    def angle_deg(self, at_s):
        return np.full_like(at_s, self.angle)

    def tilt_deg(self, at_s):
        return np.full_like(at_s, self.tilt)


def radio_of(stage=None, **scenario):
    stage = stage or Stage()
    return Radio(RadioScenario(**scenario), stage, stage)


def read_dbuv(radio, tuning, start_s=0.0):
    return radio.finish(radio.begin(tuning, start_s))[0] + 106.99


def table_db(radio, name, frequency_hz):
    (table,) = (table for table in radio.describe()["tables"] if table["name"] == name)
    return np.interp(np.log(frequency_hz), np.log(table["frequency_hz"]), table["value_db"])
