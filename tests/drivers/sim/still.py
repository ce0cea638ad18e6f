"""The radio model by itself, under a mast and a table that do as a test says."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from siterack.drivers.sim.radio.scenario import RadioScenario
from siterack.drivers.sim.radio.site import Radio
from siterack.drivers.sim.radio.tuning import Tuning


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


@lru_cache(8)
def tables_of(radio):
    return {table["name"]: (np.log(table["frequency_hz"]), table["value_db"]) for table in radio.describe()["tables"]}


def table_db(radio, name, frequency_hz):
    return np.interp(np.log(frequency_hz), *tables_of(radio)[name])


def emissions(radio, distance_m=10):
    query = {"what": "emissions", "distance_m": distance_m, "tx_height_m": 1, "scan_m": [1, 4]}
    return radio.truth(query)["emissions"]


def field_dbuv_m(radio, tuning, start_s=0.0, antenna="sim-b"):
    """A sweep, corrected for the usual emission path."""
    frequency_hz = tuning.frequency_hz
    factor_db = table_db(radio, antenna, frequency_hz) + table_db(radio, "sim-rx-cable", frequency_hz) - 30
    return read_dbuv(radio, tuning, start_s) + factor_db


def zero_span(frequency_hz, detector="peak", time_s=1.0, points=301):
    return Tuning(frequency_hz, frequency_hz, points, 120e3, time_s, 0, detector, emi_filter=True)
