"""Several pairs of antennas in one validation."""

import numpy as np
import pytest

from siterack.client import reports
from siterack.protocol.results import NsaResult
from tests.support.daemon import refusal

LOW = {"stop_hz": 200e6, "tx_antenna": "sim-bicon", "rx_antenna": "sim-bicon-2"}
HIGH = {"stop_hz": 1e9, "tx_antenna": "sim-lpda", "rx_antenna": "sim-lpda-2"}


@pytest.mark.long
def test_two_pairs_give_one_curve_for_each_geometry_with_one_change_of_antennas(site):
    spec = {"bands": [LOW, HIGH], "frequencies": "30,200,250,1000"}
    steps = site.call("job.check", spec={"kind": "nsa", **spec})["operator_steps"]
    assert [step.count("Mount sim-") for step in steps] == [0, 2, 0, 2, 0, 0]
    assert ["vertical" in step for step in steps[1:5]] == [False, True, True, False]

    result = site.run("nsa", **spec)
    assert (result["verdict"], [curve["polarization"] for curve in result["curves"]]) == ("pass", ["H", "V"])
    assert {tuple(curve["frequency_hz"]) for curve in result["curves"]} == {(30e6, 200e6, 250e6, 1e9)}
    assert np.abs([curve["deviation_db"] for curve in result["curves"]]).max() < 0.12
    assert [(pair["tx_antenna"], pair["high_hz"]) for pair in result["pairs"]] == [
        ("sim-bicon", 200e6),
        ("sim-lpda", 1e9),
    ]
    assert "250 to 1000 MHz: sim-lpda transmitting" in reports.describe(NsaResult.model_validate(result)).text


def test_a_band_with_none_of_the_frequencies_costs_no_trip(shared_site):
    spec = {"kind": "nsa", "bands": [LOW, HIGH | {"tx_antenna": "away"}], "frequencies": "30:200:10"}
    assert len(shared_site.call("job.check", spec=spec)["operator_steps"]) == 4


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ({"bands": [HIGH, LOW]}, "lowest band first"),
        ({"bands": [LOW]}, "250 MHz lies above the last band"),
        ({"bands": [LOW, LOW | {"stop_hz": 1e9}]}, "make them one band"),
        ({"bands": [LOW | {"stop_hz": 500e6}, HIGH]}, "does not cover"),
        ({"bands": [LOW, HIGH | {"rx_antenna": "sim-lpda@1"}]}, "both ends"),
        ({"bands": [LOW, HIGH | {"reference": ["x"]}]}, "one method"),
        ({"bands": [LOW, HIGH], "coupling": ["sim-dipole-coupling"]}, "belong to one pair"),
        ({"bands": [LOW, HIGH], "shapes": {"sim-bicn": {"radius_m": 0.002}}}, "not among the job's antennas"),
    ],
)
def test_bands_that_do_not_fit_are_refused(shared_site, spec, words):
    assert words in refusal(shared_site, "job.submit", spec={"kind": "nsa", **spec}).message
