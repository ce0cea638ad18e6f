"""The thin-wire model of a job's antennas. But for `check`, these take seconds and scipy: they are offloaded."""

from collections.abc import Sequence

import numpy as np

from siterack.compute import dipoles
from siterack.compute.base import Floats
from siterack.daemon.procedures.attenuation.stations import Antenna, Station


def are_dipoles(*antennas: Antenna) -> bool:
    return all(antenna.dipole for antenna in antennas)


def check(stations: Sequence[Station]) -> None:
    """Refuse at once what the model would refuse after the measurement."""
    for station in stations:
        for antenna in (station.placement.tx, station.placement.rx):
            dipoles.check(station.frequency_hz, _model(antenna), None if station.free_space else station.geometry)


def coupling_db(stations: Sequence[Station]) -> Floats:
    """ΔAF_TOT along the stations' frequencies."""
    return np.concatenate([_coupling_db(station) for station in stations])


def free_space_af_db(antenna: Antenna, frequency_hz: Sequence[float]) -> Floats:
    return dipoles.free_space_af_db(frequency_hz, _model(antenna))


def _coupling_db(station: Station) -> Floats:
    tx, rx = _model(station.placement.tx), _model(station.placement.rx)
    if station.free_space:
        return dipoles.free_space_coupling_db(station.frequency_hz, tx, rx, station.geometry.distance_m)
    return dipoles.mutual_coupling_db(station.frequency_hz, tx, rx, station.geometry)


def _model(antenna: Antenna) -> dipoles.Dipole:
    assert antenna.dipole
    return dipoles.Dipole(antenna.dipole.length_m, antenna.dipole.radius_m, antenna.dipole.balun_ohm)
