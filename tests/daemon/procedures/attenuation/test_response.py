"""Readings that did not come through the antennas as planned never show the path alive, whatever their level."""

import numpy as np
import pytest

from siterack.compute.base import Geometry
from siterack.compute.ideal_site import field_dbuv_m
from siterack.daemon.procedures.attenuation import direct
from siterack.daemon.procedures.attenuation.antenna import Antenna
from siterack.daemon.procedures.attenuation.points import Attenuations
from siterack.daemon.procedures.attenuation.response import crossed_key
from siterack.daemon.procedures.attenuation.scans import Placement, Scan
from siterack.daemon.procedures.attenuation.shown import Findings, path_was_alive
from siterack.daemon.procedures.inputs import Inputs
from siterack.daemon.procedures.sweeps.record import ROW, Sweeps, pack
from siterack.daemon.procedures.sweeps.tuning import Tuning
from siterack.daemon.store.records import Reading
from siterack.drivers.roles.rf import Sweep
from siterack.protocol.specs import NsaSpec

HERTZ = np.arange(100e6, 1001e6, 100e6)
TUNING = Tuning(Sweep(100e6, 1e9, 10, 100e3, time_s=0.0), tuple(HERTZ.tolist()))
HEIGHTS_M = np.linspace(1, 4, 200)
PLANNED = Geometry("H", 10, 1)


def reading(heights_m, level_dbuv):
    """One sweep with the source off, and then one with it on at each height."""
    rows = np.zeros(len(heights_m) + 1, ROW)
    rows["source_on"][1:], rows["bracket_s"] = True, 0.01
    rows["height_m"] = np.array([heights_m[0], *heights_m])[:, None]
    levels = np.vstack([np.zeros(len(HERTZ)), np.broadcast_to(level_dbuv, (len(heights_m), len(HERTZ)))])
    return pack([Sweeps(TUNING, TUNING.sweep, HERTZ, rows, levels.astype(np.float32))])


def judged(scanned, geometry=PLANNED):
    placement = Placement(Antenna("a"), Antenna("b"), geometry.polarization, geometry.tx_height_m)
    scan = Scan(placement, TUNING.wanted_hz, geometry, geometry.scan_low_m == geometry.scan_high_m, 1.3)
    joined = reading([1.0], 190.0)
    finished = {direct.BEFORE: joined, scan.key: scanned, direct.AFTER: joined}
    measured = Attenuations(finished, NsaSpec()).of(placement, [scan])
    return path_was_alive(Findings(Inputs.model_construct(spec=NsaSpec()), [measured])), measured.points


def pattern_dbuv(geometry):
    return 50 + field_dbuv_m(HERTZ, HEIGHTS_M, geometry).T


@pytest.mark.parametrize(("planned", "real"), [(PLANNED, PLANNED), (Geometry("V", 3, 1), Geometry("V", 2.4, 1.03))])
def test_a_height_pattern_shows_it_even_from_shifted_phase_centres(planned, real):
    shown, points = judged(reading(HEIGHTS_M, pattern_dbuv(real)), planned)
    assert (shown.shown, points.valid.all()) == (True, True)


def test_a_steady_leak_at_just_the_right_level_does_not():
    shown, points = judged(reading(HEIGHTS_M, pattern_dbuv(PLANNED).max(axis=0)))
    assert (shown.shown, points.valid.any()) == (False, False)


def test_a_leak_that_covers_one_frequency_spoils_that_one():
    level_dbuv = pattern_dbuv(PLANNED)
    level_dbuv[:, 2] = level_dbuv[:, 2].max()
    shown, points = judged(reading(HEIGHTS_M, level_dbuv))
    assert "1 of 10 points (300 MHz)" in shown.evidence
    assert np.flatnonzero(~points.valid).tolist() == [2]


@pytest.mark.parametrize(
    "level_dbuv",
    [pattern_dbuv(Geometry("V", 10, 1)), 50 + np.random.default_rng(0).normal(0, 2, (len(HEIGHTS_M), len(HERTZ)))],
    ids=["the other polarisation", "a loose contact"],
)
def test_a_level_that_changes_in_another_way_does_not(level_dbuv):
    shown, _ = judged(reading(HEIGHTS_M, level_dbuv))
    assert not shown.shown
    assert "not those of this geometry" in shown.evidence


@pytest.mark.parametrize(("crossed_dbuv", "alive"), [(30.0, True), (49.0, False), (None, False)])
def test_without_a_scan_the_level_must_fall_when_the_antenna_is_turned(crossed_dbuv, alive):
    still = reading([1.0], 50.0)
    crossed = {crossed_key(0): np.full(len(HERTZ), crossed_dbuv)} if crossed_dbuv else {}
    shown, _ = judged(Reading(still.details, {**still.arrays, **crossed}), Geometry("H", 3, 1, 1, 1))
    assert shown.shown == alive
