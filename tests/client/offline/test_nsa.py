import numpy as np
import pytest

from siterack.client.errors import InputError
from siterack.client.files import write_columns
from siterack.client.offline.nsa import SavedFiles, measure
from tests.support.cli import siterack, siterack_json

MHZ = np.arange(30.0, 301.0)


@pytest.fixture
def table(tmp_path):
    def write(name, heading, values, mhz=MHZ):
        write_columns(tmp_path / f"{name}.csv", {"MHz": mhz, heading: np.broadcast_to(values, len(mhz))})
        return tmp_path / f"{name}.csv"

    return write


@pytest.fixture
def measured(table):
    """With antenna factors of 10 and 12 dB/m from 30 to 300 MHz."""

    def run(direct, *sites, mhz=None, **more):
        tx, rx = table("tx", "dB/m", 10, [30, 300]), table("rx", "dB/m", 12, [30, 300])
        return measure(SavedFiles(direct, sites, None, tx, rx, **more), None if mhz is None else np.array(mhz) * 1e6)

    return run


def test_largest_site_reading_across_units_less_coupling(table, measured):
    low, high = table("low", "dBuV", np.where(MHZ < 100, 60, 40)), table("high", "dBuV", 50)
    result = measured(table("direct", "dBm", -6.9897), low, high, coupling=table("coupling", "dB", -1))
    assert result.nsa_db == pytest.approx(np.where(MHZ < 100, 19, 29), abs=1e-4)


@pytest.mark.parametrize(("unit", "direct"), [("dBuV", 100), ("dBuV/m", 112)])
def test_field_strength_gets_no_second_antenna_factor(table, measured, unit, direct):
    assert measured(table("direct", unit, direct), table("site", "dBuV/m", 72)).nsa_db == pytest.approx(18)


def test_nothing_is_extrapolated_or_interpolated_across_a_peak(table, measured):
    site = table("site", "dBuV", [60, 60.4, 70, 70, 70], [30, 31, 32, 200, 400])
    result = measured(table("direct", "dBuV", 100, [30, 400]), site, mhz=[20, 30.5, 31.5, 100, 200, 400])
    assert result.nsa_db == pytest.approx([np.nan, 17.8, np.nan, np.nan, 8, np.nan], abs=0.01, nan_ok=True)
    assert result.reasons[2] == "a site trace has no reading there"
    assert result.reasons[5] == "the transmit antenna table does not cover it"


def test_comb_is_read_at_its_peaks(table, measured):
    noise = np.random.default_rng(1).normal(20, 1, (2, MHZ.size))
    direct = table("direct", "dBuV", np.where(MHZ % 10 == 0, 100, noise[0]))
    one_step_off = (MHZ % 10 == 1) | (MHZ == 300)
    site = table("site", "dBuV", np.where(one_step_off, np.where(MHZ == 101, 25, 60), noise[1]))
    result = measured(direct, site)
    assert result.frequency_hz.tolist() == (MHZ[::10] * 1e6).tolist()
    assert result.nsa_db == pytest.approx(np.where(MHZ[::10] == 100, np.nan, 18), nan_ok=True)
    assert result.reasons[7] == "the signal is too near the noise"
    assert np.isnan(measured(direct, site, mhz=[35]).nsa_db).all()


@pytest.mark.parametrize("shape", [[100, 100], [100, 100, 100], [99, 100, 100], [100] * 25, [34]])
@pytest.mark.parametrize("start", [0, 101, None])
def test_no_line_of_a_comb_is_dropped(table, measured, shape, start):
    """Wherever it lies and however wide or faint it is, a line is judged or inconclusive."""
    start = MHZ.size - len(shape) if start is None else start
    line = slice(start, start + len(shape))
    direct = np.where(np.isin(MHZ, [80, 100, 200, 240]), 100.0, 20.0)
    direct[line] = shape
    result = measured(table("direct", "dBuV", direct), table("site", "dBuV", direct - 10))
    assert np.isin(result.frequency_hz, MHZ[line] * 1e6).sum() == 1
    assert result.frequency_hz.size == 5


def test_dropout_of_a_swept_source_is_inconclusive(table, measured):
    result = measured(table("direct", "dBuV", np.where(MHZ == 33, 20, 100)), table("site", "dBuV", 60))
    assert [(mhz, why) for mhz, why in zip(MHZ, result.reasons, strict=True) if why] == [
        (33, "the direct trace has no signal there")
    ]


@pytest.mark.parametrize("heading", ["S21 (dB)", "AF (dB/m)"])
def test_traces_that_do_not_compare_are_refused(table, measured, heading):
    with pytest.raises(InputError, match=r"site\.csv"):
        measured(table("direct", "dBm", 0), table("site", heading, -40))


def test_command_gives_the_verdict(table):
    published_nsa_db = np.array([29.8, 9.7, -13.8])  # 10 m, horizontal, transmitting at 1 m.
    attenuation = table("a", "S21", -(published_nsa_db + 20 + [0, 3.5, 0]), [30, 100, 1000])
    antenna = table("af", "dB/m", 10, [30, 1000])
    command = ["calc", "nsa", "--attenuation", attenuation, "--tx-antenna", antenna, "--rx-antenna", antenna]
    command += ["--distance", 10]
    assert siterack_json(*command, "--pol", "H")["deviation_db"] == pytest.approx([0, 3.5, 0], abs=0.1)
    assert "FAIL" in siterack(*command, "--pol", "H", "--tolerance", 3, expect=1).stdout
    beyond = siterack_json(*command, "--free-space", "--freq", "1000,2000", "--tolerance", 9, expect=1)
    modelled = siterack_json(
        *command, "--pol", "horizontal", "--antenna", "biconical", "--freq", "100M", "--tolerance", 9
    )
    assert 0.05 < abs(modelled["deviation_db"][0] - 3.5) < 2
    assert beyond["verdict"] == ["pass", "inconclusive"]
    assert beyond["theory_db"][0] == pytest.approx(-8, abs=0.01)
