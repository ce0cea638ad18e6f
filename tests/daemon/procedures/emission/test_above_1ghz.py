"""Emissions above 1 GHz: through the whole daemon, and in detail on the model of the site."""

import re

import pytest

from siterack.daemon.procedures.inputs import Refused
from siterack.protocol.specs import EmissionSpec
from tests.support.daemon import refusal
from tests.support.emission import errors_above_1ghz, shown
from tests.support.emission_model import SWEPT, TIME_DOMAIN, ModelSite

AT_3_M_DB = 10.46
NARROW = {"start_hz": 2e9, "stop_hz": 2.2e9, "distance_m": 3.0, "polarizations": ["H"], "ambient_scan": False}
BURSTS = {"on_s": 1e-4, "off_s": 1.9e-3}
"""Their average is 26 dB under their peak."""


def source(at_3_m_dbuv_m, frequency_hz=2.1e9, **more):
    return {"frequency_hz": frequency_hz, "strength_dbuv_m": at_3_m_dbuv_m - AT_3_M_DB} | more


def site_with(*sources, receiver=TIME_DOMAIN, **radio):
    return ModelSite(receiver, equipment={"sources": list(sources)}, **radio)


def verdicts(result):
    return {limit["detector"]: limit["verdict"] for limit in result["limits"]}


@pytest.mark.parametrize("receiver", [TIME_DOMAIN, SWEPT], ids=["time-domain", "swept"])
@pytest.mark.parametrize(
    ("emission", "failing"),
    [
        (source(49), None),
        (source(51), "average"),
        (source(69, **BURSTS), None),
        (source(71, **BURSTS), "peak"),
        (source(61.5, on_s=3e-4, off_s=7e-4), "average"),
    ],
)
def test_peak_and_average_each_meet_their_own_limit(receiver, emission, failing):
    site = site_with(emission, receiver=receiver)
    result = site.run(**NARROW, slowest_pulse_hz=100)
    assert result["verdict"] == ("fail" if failing else "pass"), result["summary"]
    assert [detector for detector, verdict in verdicts(result).items() if verdict == "fail"] == (
        [failing] if failing else []
    )
    errors_db = list(errors_above_1ghz(site, result, within_db=2).values())
    assert errors_db
    assert errors_db == pytest.approx([0] * len(errors_db), abs=0.5)
    assert {final["quasi_peak_dbuv_m"] for final in result["finals"]} == {None}


def test_a_faint_carrier_beside_bursts_adds_nothing_to_their_average():
    site = site_with(source(59, on_s=3e-4, off_s=7e-4), source(20, 2.1015e9))
    errors_db = errors_above_1ghz(site, site.run(**NARROW, slowest_pulse_hz=100))
    assert errors_db[2.1e9, "H", "average"] == pytest.approx(0, abs=0.5)


def test_a_reading_says_how_much_the_noise_between_bursts_adds_to_their_average():
    site = site_with(source(66, 5.9e9, on_s=1e-4, off_s=9e-4))
    result = site.run(**NARROW | {"start_hz": 5.8e9, "stop_hz": 6e9}, slowest_pulse_hz=100)
    (final,), error_db = result["finals"], errors_above_1ghz(site, result, within_db=10)[5.9e9, "H", "average"]
    stated_db = float(
        re.fullmatch(r"the noise between its pulses adds up to (.*) dB to the average", final["reason"])[1]
    )
    assert 0.5 < error_db == pytest.approx(stated_db, abs=0.2)


@pytest.mark.parametrize("lobe_deg", [0.4, 97.3, 187.5, 358.9])
def test_a_lobe_of_three_degrees_is_found_wherever_it_points(lobe_deg):
    site = site_with(source(54.7, 5.9e9, axis=[0, 1, 0], lobe_deg=lobe_deg, size_m=0.8))
    spec = NARROW | {"start_hz": 5.8e9, "stop_hz": 6e9, "polarizations": ["V"], "equipment_size_m": 0.8}
    result = site.run(**spec)
    assert result["verdict"] == "fail"
    assert list(errors_above_1ghz(site, result).values()) == pytest.approx([0], abs=0.3)
    assert result["bands"][0]["angle_step_deg"] < 3.7


def test_a_carrier_under_the_peaks_of_pulses_is_found_in_its_own_direction():
    pulses = source(48, axis=[0, 1, 0], lobe_deg=90, lobe_width_deg=180, repetition_hz=200, bandwidth_hz=10e6)
    carrier = source(51, 2.101e9, axis=[0, 1, 0], lobe_deg=250, size_m=0.4)
    result = site_with(pulses, carrier).run(**NARROW | {"polarizations": ["V"]})
    assert verdicts(result)["average"] == "fail"
    assert max(final["average_dbuv_m"] for final in result["finals"]) == pytest.approx(51, abs=0.3)


@pytest.mark.parametrize(("level_dbuv_m", "verdict"), [(55, "fail"), (51.5, "pass")])
def test_where_the_peaks_of_noise_reach_the_average_limit_the_average_detector_searches(level_dbuv_m, verdict):
    site = site_with(source(level_dbuv_m, 17.9e9, lobe_deg=170, size_m=0.2), source(70, 17.85e9, **BURSTS))
    spec = {"start_hz": 17.8e9, "stop_hz": 18e9, "limits": ["fcc15-b-3m"], "equipment_size_m": 0.2}
    result = site.run(**NARROW | spec)
    assert result["verdict"] == verdict, result["summary"]
    assert None not in result["spectra"][0]["average_dbuv_m"]


def test_noise_that_even_the_average_detector_cannot_clear_is_foreseen_and_never_passes():
    site, spec = site_with(source(60, **BURSTS)), NARROW | {"attenuation_db": 40.0}
    assert "then cannot pass" in " ".join(step.warning or "" for step in site.steps(**spec))
    assert not shown(site.run(**spec))["nothing-masked"]


@pytest.mark.parametrize("mistake", ["antenna-unplugged", "preamp-missing", "preamp-unpowered", "equipment-off"])
def test_a_mistake_that_hides_a_failure_gives_no_pass(mistake):
    result = site_with(source(53), mistake=mistake).run(**NARROW)
    assert {result["verdict"], *verdicts(result).values()} == {"inconclusive"}


def test_an_emission_with_long_pauses_does_not_pass_on_a_diluted_average():
    result = site_with(source(53, on_s=0.1, off_s=0.3)).run(**NARROW, slowest_pulse_hz=2.5)
    assert result["verdict"] == "inconclusive"
    assert "pauses for over 0.1 s" in " ".join(final["reason"] or "" for final in result["finals"])


def test_equipment_taller_than_the_beam_gets_a_height_scan():
    site = site_with(source(51, offset_m=[0, 0.9, 0]))
    tall = {"equipment_height_m": 1.5, "equipment_tall_m": 2.0}
    horns = [{"stop_hz": 6e9, "antenna": "sim-horn", "preamp": "sim-horn-preamp", "beamwidth_deg": 30.0}]
    scanned = site.run(**NARROW, **tall, horns=horns)
    assert (scanned["bands"][0]["scan_m"], scanned["bands"][0]["beam_height_m"]) == ([1, 2.5], 1.61)
    assert (scanned["verdict"], scanned["finals"][0]["height_m"]) == ("fail", pytest.approx(2.4, abs=0.2))
    with pytest.raises(Refused, match="does not take all of it in"):
        site.steps(**NARROW, **tall, horns=horns, scan_m=[1.0, 1.2])


def test_the_amended_edition_always_scans():
    def heights(limit):
        return {step.key.split("@")[2] for step in site_with().steps(**NARROW, limits=[limit]) if "prescan" in step.key}

    assert heights("cispr32-b-3m") == {"1"}
    assert {"1", "4"} < heights("cispr32-2019-b-3m")


def test_the_internal_frequency_sets_the_range_unless_that_is_given():
    assert EmissionSpec(highest_internal_hz=2.4e9, limits=["fcc15-b"]).stop_hz == 12e9
    result = site_with(source(45)).run(**NARROW, highest_internal_hz=2.4e9)
    assert "calls for a test to 6000 MHz, but this one ends at 2200 MHz" in " ".join(result["notes"])


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ({"limits": ["cispr11-b-3m"]}, "no average limit for above 1 GHz"),
        ({"stop_hz": 8e9}, "'cispr32-b-average-3m' runs from 1000 to 6000 MHz"),
        ({"limits": ["fcc15-a-10m"]}, "fcc15-a-average-10m is for 10 m"),
        ({"limits": ["fcc15-b-3m"], "stop_hz": 40e9}, "turntable is set to within 0.5° only"),
        ({"horns": []}, "does not cover"),
    ],
)
def test_a_job_that_cannot_be_judged_is_refused(spec, words):
    with pytest.raises(Refused, match=words):
        site_with().steps(**NARROW | {"stop_hz": 4e9} | spec)


@pytest.mark.long
@pytest.mark.parametrize(
    ("rack", "words"),
    [
        ({"receiver_model": "ESR-3"}, "ends at 3600 MHz"),
        ({"receiver": "rigol-dsa", "receiver_model": "DSA875"}, "no 6 dB filter of 1000 kHz"),
        ({"receiver": "rs-znb"}, "network analyser"),
    ],
)
def test_a_receiver_that_cannot_do_it_is_refused_with_the_reason(open_site, rack, words):
    site = open_site(scenario={"rack": rack})
    assert words in refusal(site, "job.submit", spec={"kind": "emission", "stop_hz": 6e9, "distance_m": 3}).message


def test_one_job_with_two_antennas_crosses_1_ghz_and_gives_one_verdict(open_site):
    sources = [{"frequency_hz": 990e6, "strength_dbuv_m": 25}, source(52, 1.05e9, lobe_deg=10, size_m=0.5)]
    site = open_site(scenario={"radio": {"site": "far", "equipment": {"sources": sources}}}, speed=200)
    site.sit_out(site.submit("emission", start_hz=980e6, stop_hz=1.1e9, polarizations=["H"], ambient_scan=False), 0.1)
    result = site.result(1)
    assert [(band["antenna"], band["rbw_hz"]) for band in result["bands"]] == [("sim-a", 120e3), ("sim-horn", 1e6)]
    assert (result["verdict"], verdicts(result)) == ("fail", {"quasi-peak": "pass", "average": "fail", "peak": "pass"})
    assert list(errors_above_1ghz(site, result).values()) == pytest.approx([0], abs=0.3)


@pytest.mark.long
def test_equipment_that_is_quiet_above_1_ghz_passes_after_a_path_check_of_the_horn(open_site):
    site = open_site(scenario={"radio": {"equipment": {"count": 0}}}, speed=200)
    path = {"antenna": "sim-horn", "cables": ["sim-horn-cable"], "preamp": "sim-horn-preamp", "distance_m": 3}
    for baseline in (True, False):
        check = {"frequencies": "2000,2200", "heights_m": [1], "attenuation_db": 30, "baseline": baseline}
        site.sit_out(site.submit("path-check", **path, **check), 0.1)
    site.sit_out(site.submit("emission", **NARROW), 0.1)
    assert site.result(3)["verdict"] == "pass", site.result(3)["summary"]


def test_a_second_horn_takes_the_job_to_40_ghz():
    site = site_with(source(56, 39.9e9, lobe_deg=170, size_m=0.2))
    spec = {"start_hz": 39.8e9, "stop_hz": 40e9, "limits": ["fcc15-b-3m"], "equipment_size_m": 0.2}
    result = site.run(**NARROW | spec, attenuation_db=0.0)
    assert (result["verdict"], result["bands"][0]["antenna"]) == ("fail", "sim-horn-40")
    assert list(errors_above_1ghz(site, result).values()) == pytest.approx([0], abs=0.5)


@pytest.mark.long
@pytest.mark.parametrize(
    "rack",
    [{"receiver": "keysight-x", "receiver_model": "N9048B", "source": "keysight-mxg"}, {"receiver": "siglent-ssa"}],
    ids=["keysight-x", "siglent-ssa"],
)
def test_a_swept_analyser_averages_the_voltage_of_bursts(open_site, rack):
    sources = [source(61.5, 1.5e9, on_s=3e-4, off_s=7e-4)]
    site = open_site(scenario={"rack": rack, "radio": {"equipment": {"sources": sources}}}, speed=200)
    site.sit_out(site.submit("emission", **NARROW | {"start_hz": 1.48e9, "stop_hz": 1.52e9}, attenuation_db=0), 0.1)
    result = site.result(1)
    assert verdicts(result)["average"] == "fail"
    assert list(errors_above_1ghz(site, result).values()) == pytest.approx([0], abs=0.5)
