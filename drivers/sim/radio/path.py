"""The way from the generator and from the air to the receiver, as it really is: mistakes and all."""

import numpy as np

from siterack.drivers.sim.radio.fields import Floats, defect_db, standing_wave_db
from siterack.drivers.sim.radio.horns import HORN_PREAMP, horn_preamp_noise_figure_db
from siterack.drivers.sim.radio.parts import PAD_DB, Parts, cable_db
from siterack.drivers.sim.radio.scenario import Mistake, RadioScenario, Setup

THERMAL_DBM_HZ = -174.0
PREAMP_NOISE_FIGURE_DB = 2.0
UNPOWERED_PREAMP_DB = -25.0
OPEN_CONNECTOR_DB = 65.0
"""The antenna factor of a cable's open end: it still picks up a little, and that still moves with the mast."""
NOTCH_HZ = 410e6
NOTCH_Q = 4.0


class Path:
    """`setup` is what the operator has really done, given what was asked and the mistake."""

    def __init__(self, scenario: RadioScenario, parts: Parts, asked: Setup, mistake: Mistake) -> None:
        self._scenario, self._parts, self._mistake = scenario, parts, mistake
        self.setup = self._as_done(asked)

    def receive_db(self, frequency_hz: Floats) -> Floats:
        """From the field at the receive antenna to the voltage at the receiver."""
        setup = self.setup
        factor_db = self._parts.mounted_db(setup.rx_antenna, frequency_hz, setup.tuned_hz)
        if self._mistake.name == "antenna-unplugged":
            factor_db = np.full_like(frequency_hz, OPEN_CONNECTOR_DB)
        return self._preamp_db(frequency_hz) - self._pads_db - self._cables_db(frequency_hz) - factor_db

    def test_volume_db(self, frequency_hz: Floats) -> Floats:
        """The same for a source in the test volume, whose wave the walls reflect as well."""
        return self.receive_db(frequency_hz) + standing_wave_db(self._scenario, self.setup, frequency_hz)

    def generator_db(self, frequency_hz: Floats) -> Floats:
        """From the generator to the receiver; between antennas, as if they were 1 m apart in free space."""
        setup = self.setup
        lead_db = cable_db(frequency_hz) + PAD_DB
        if setup.path == "through":
            return -lead_db - PAD_DB - self._cables_db(frequency_hz)
        loss_db = (
            lead_db
            + self._parts.transmit_db(setup, frequency_hz)
            + defect_db(self._scenario.defect, setup, frequency_hz)
        )
        return self.test_volume_db(frequency_hz) - loss_db

    def noise_mw_hz(self, frequency_hz: Floats) -> Floats | float:
        """The preamplifier's noise at the receiver. It is the same whether or not an antenna is plugged in."""
        gain_db = self._preamp_db(frequency_hz)
        if not (gain_db > 0).any():
            return 0.0
        is_horns = self.setup.preamp == HORN_PREAMP
        figure_db = horn_preamp_noise_figure_db(frequency_hz) if is_horns else PREAMP_NOISE_FIGURE_DB
        return np.asarray(10 ** ((THERMAL_DBM_HZ + figure_db + gain_db - self._cables_db(frequency_hz)) / 10))

    def _as_done(self, asked: Setup) -> Setup:
        match self._mistake.name:
            case "cables-joined":
                return Setup(path="through")
            case "equipment-off" | "equipment-on":
                return asked.model_copy(update={"equipment_on": self._mistake.name == "equipment-on"})
            case "absorber-missing":
                return asked.model_copy(update={"absorber": False})
            case "not-moved":
                return asked.model_copy(update={"offset_m": 0.0})
            case "not-turned":
                return asked.model_copy(update={"tx_polarization": "H"})
            case "wrong-antenna":
                other = "sim-bicon" if asked.rx_antenna.startswith("sim-lpda") else "sim-lpda"
                return asked.model_copy(update={"rx_antenna": other})
        return asked

    def _preamp_db(self, frequency_hz: Floats) -> Floats:
        setup, mistake = self.setup, self._mistake.name
        asked = setup.cables is None or setup.preamp is not None
        if setup.path != "equipment" or mistake == "preamp-missing" or not (asked or mistake == "preamp-left-in"):
            return np.zeros_like(frequency_hz)
        if mistake == "preamp-unpowered":
            return np.full_like(frequency_hz, UNPOWERED_PREAMP_DB)
        return self._parts.preamp_gain_db(setup.preamp, frequency_hz)

    @property
    def _pads_db(self) -> float:
        """At the antenna, ahead of any preamplifier."""
        if self._mistake.name == "pad-missing":
            return 0.0
        asked_db = self.setup.pad_db if self.setup.path == "equipment" else PAD_DB
        return asked_db + (self._mistake.size_db if self._mistake.name == "extra-pad" else 0.0)

    def _cables_db(self, frequency_hz: Floats) -> Floats:
        setup = self.setup
        count = len(setup.cables) if setup.path == "equipment" and setup.cables is not None else 1
        loss_db = count * cable_db(frequency_hz)
        if self._mistake.name == "damaged-cable":
            detuning = NOTCH_Q * (frequency_hz / NOTCH_HZ - NOTCH_HZ / frequency_hz)
            share = 0.3 * np.sqrt(frequency_hz / NOTCH_HZ) + 0.7 / (1 + detuning**2)
            loss_db = loss_db + self._mistake.size_db * share
        return loss_db
