"""The rules for gaps, geometry, spot calibrations, sites and copies, without a daemon."""

from contextlib import closing

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from siterack.daemon.config import Site
from siterack.daemon.procedures import fitness
from siterack.daemon.procedures.inputs import Refused, require_cover, values_db
from siterack.daemon.store.ancestry import Curve, KnownCurves, stamped
from siterack.daemon.store.database import Database
from siterack.protocol.frequencies import STANDARD_MHZ
from siterack.protocol.tables import Ancestry, Origin, StoredTable, Table

HERE = Origin(job=7, site="Hall 1", site_id="0123ABCD", site_kind="sac")
MEASURED = Ancestry(origins=[HERE])
BAND_HZ = np.geomspace(30e6, 1e9, 300)


def table(mhz, values=None, kind="antenna", **fields):
    values = list(10 + np.sqrt(mhz) / 2) if values is None else values
    return Table(kind=kind, name="t", frequency_hz=[f * 1e6 for f in mhz], value_db=list(map(float, values)), **fields)


@pytest.mark.parametrize(
    "fit",
    [
        table([30, 50, 100, 200, 300, 500, 1000]),
        table(STANDARD_MHZ, ancestry=MEASURED),
        table([30, 1000], [12, 12]),
        table([30, 1000], [0.4, 2.2], "cable"),
        table([30, 1000], [30, 28], "preamp"),
        table([30, 1000], [42, 35], "limit"),
        table([30, 1000], [-2.2, 28.2], dipole={"radius_m": 0.002}),
    ],
)
def test_ordinary_tables_serve_the_whole_band(fit):
    require_cover(fit, BAND_HZ)


@pytest.mark.parametrize(
    "thin",
    [
        table([30, 1000]),
        table([30, 100, 300, 1000]),
        table([30, 60, 120, 240, 480, 1000], ancestry=MEASURED),
        table([30, 1000], [12, 12], ancestry=MEASURED),
        table([30, 1000], [1, 8], "cable"),
        table([30, 1000], [30, 22], "preamp"),
    ],
)
def test_a_thin_table_serves_only_at_and_beside_its_rows(thin):
    with pytest.raises(Refused, match="too wide a gap"):
        require_cover(thin, BAND_HZ)
    assert np.isnan(values_db(thin, [45e6])).all()
    assert values_db(thin, thin.frequency_hz).tolist() == pytest.approx(thin.value_db)
    assert np.isfinite(values_db(thin, [30.5e6, 990e6])).all()


@given(st.lists(st.floats(30, 1000), min_size=2, max_size=12, unique_by=round))
def test_a_cable_that_serves_is_within_half_a_decibel_of_the_root_law(mhz):
    def loss_db(mhz):
        return 9 * np.sqrt(np.asarray(mhz) / 1000)

    error_db = values_db(table(sorted(mhz), loss_db(sorted(mhz)), "cable"), BAND_HZ) - loss_db(BAND_HZ / 1e6)
    assert not (np.abs(error_db) > 0.55).any()


@pytest.mark.parametrize(
    ("new_mhz", "before_mhz", "is_spot"),
    [
        ([30, 1000], STANDARD_MHZ, True),
        ([100], STANDARD_MHZ, True),
        (range(30, 80), STANDARD_MHZ, True),
        ([30, 60, 120, 240, 480, 960], STANDARD_MHZ, True),
        (STANDARD_MHZ, range(10, 3000, 5), False),
        (range(30, 201, 10), range(20, 301, 10), False),
        ([30, 60, 120], [30, 60, 120], False),
        ([30, 1000], [100], False),
    ],
)
def test_a_calibration_that_serves_much_less_is_a_spot_one(new_mhz, before_mhz, is_spot):
    assert fitness.is_spot(table(new_mhz), table(before_mhz), [[30, 1000]]) == is_spot


def test_a_calibration_that_is_mostly_inconclusive_is_a_spot_one():
    full = table(STANDARD_MHZ)
    for blanks, is_spot in ((1, False), (15, True)):
        new = full.model_copy(update={"value_db": [None] * blanks + full.value_db[blanks:]})
        assert fitness.is_spot(new, full, [[30, 1000]]) == is_spot


def test_of_one_calibration_the_most_specific_table_is_chosen_and_else_the_latest():
    def chosen(*tables, polarization="H", distance_m=3, site_kind="sac"):
        named = [StoredTable.of(table([30, 40], **fields), n, None) for n, fields in enumerate(tables, 1)]
        found = fitness.choose(named, fitness.Use(polarization, distance_m, 1.0, site_kind))
        return found and found.info.version

    near = {"polarization": "H", "distance_m": 3.0}
    assert chosen(near, {}) == 1
    assert chosen(near, {}, polarization="V") == 2
    assert chosen(near | {"calibrated_on": "2025-01-01"}, {"calibrated_on": "2026-01-01"}) == 2
    assert chosen(near, distance_m=10) is None
    assert chosen({"tx_height_m": 2.0}) is None
    assert (chosen({"site": "oats"}), chosen({"site": "oats"}, site_kind="far")) == (1, None)


@pytest.mark.parametrize(
    ("origin", "site", "site_id", "is_same"),
    [
        (HERE, Site(name="Renamed"), "0123ABCD", True),
        (HERE, Site(name="hall 1"), "FFFFFFFF", True),
        (HERE, Site(name="Hall 1", kind="far"), "0123ABCD", True),
        (HERE, Site(name="Field", kind="oats"), "0123ABCD", False),
        (HERE, Site(name="Hall 2"), "FFFFFFFF", False),
        (HERE.model_copy(update={"site": "Test site"}), Site(), "FFFFFFFF", False),
    ],
)
def test_a_site_stays_itself_under_another_name_or_store(origin, site, site_id, is_same):
    assert fitness.is_same_site(origin, site, site_id) == is_same


@pytest.fixture
def curves(tmp_path):
    with closing(Database(tmp_path / "store.db")) as database:
        yield KnownCurves(database)


@pytest.mark.parametrize("decimals", [1, 2, 3, 4])
def test_a_rounded_copy_is_recognised_and_another_calibration_of_the_antenna_is_not(curves, decimals):
    noise = np.random.default_rng(decimals).normal(0, 0.1, (2, len(STANDARD_MHZ)))
    ours, theirs = (np.array(table(STANDARD_MHZ).value_db) + noise).round(4)
    curves.add([Curve("antenna", table(STANDARD_MHZ).frequency_hz, ours.tolist())], MEASURED, simulated=True)

    copy = curves.recognise(table(STANDARD_MHZ[5:], ours[5:].round(decimals), "maker"))
    assert (copy.ancestry, copy.simulated) == (MEASURED, True)
    assert curves.recognise(table(STANDARD_MHZ, theirs.round(decimals))).ancestry is None


def test_the_derivation_alone_carries_the_site_to_another_store(curves):
    derivation = stamped(table([30, 40], derivation="Standard Site Method"), MEASURED).derivation
    (origin,) = curves.recognise(table([30, 40], derivation=derivation)).ancestry.origins
    assert (origin.site, origin.site_id) == ("Hall 1", "0123ABCD")
