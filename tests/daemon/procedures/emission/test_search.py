"""Awkward equipment against the simulator's truth, on a clock that never waits."""

import numpy as np
import pytest

from tests.support.emission import compare, shown, true_emissions
from tests.support.emission_model import SWEPT, TIME_DOMAIN, ModelSite, durations_s

HORIZONTAL = {"kind": "magnetic", "axis": [0, 1, 0]}
VERTICAL = {"kind": "electric", "axis": [0, 1, 0], "lobe_deg": 90, "lobe_width_deg": 90}
BOTH = pytest.mark.parametrize(
    "receiver", [pytest.param(TIME_DOMAIN, id="scan"), pytest.param(SWEPT, id="swept", marks=pytest.mark.long)]
)


def site_with(*sources, over_db, receiver=TIME_DOMAIN, **radio):
    """The worst of the sources lies `over_db` above the limit."""
    return ModelSite(receiver, equipment={"sources": list(sources), "worst_over_limit_db": over_db}, **radio)


def run(site, centre_hz=400e6, **spec):
    """A wide band and a long dwell keep the number of sweeps, and so the test, small."""
    usual = {"start_hz": centre_hz - 5e6, "stop_hz": centre_hz + 5e6, "polarizations": ["V"], "ambient_scan": False}
    return site.run(**usual | {"slowest_pulse_hz": 3 if site.receiver.time_domain else 20} | spec)


def source(frequency_hz=400e6, strength_dbuv_m=30, **more):
    return VERTICAL | {"frequency_hz": frequency_hz, "strength_dbuv_m": strength_dbuv_m} | more


def worst_db(result):
    return -min(final["margin_db"] for final in result["finals"])


@BOTH
@pytest.mark.parametrize("gap_hz", [0, 90e3, pytest.param(150e3, marks=pytest.mark.long)])
def test_a_carrier_under_the_peaks_of_pulses_is_found_in_its_own_direction(receiver, gap_hz):
    pulses = source(400e6 + gap_hz, 47, repetition_hz=20, lobe_deg=200, lobe_width_deg=180)
    result = run(site_with(source(), pulses, over_db=2, receiver=receiver))
    assert (result["verdict"], worst_db(result)) == ("fail", pytest.approx(2, abs=0.4))


@pytest.mark.parametrize(
    "gap_hz", [-250e3, *(pytest.param(hz, marks=pytest.mark.long) for hz in (200e3, 250e3, 290e3))]
)
def test_a_carrier_that_a_dip_parts_from_higher_pulses_is_found(gap_hz):
    pulses = source(400e6 + gap_hz, 43, repetition_hz=20, lobe_deg=130)
    result = run(site_with(source(), pulses, over_db=2))
    assert (result["verdict"], worst_db(result)) == ("fail", pytest.approx(2, abs=0.4))


def test_two_carriers_that_face_different_ways_are_not_taken_for_one_that_drifts():
    site = site_with(source(lobe_width_deg=50), source(400.26e6, 31, lobe_deg=270, lobe_width_deg=50), over_db=-5)
    assert list(compare(site, run(site))[0].values()) == pytest.approx([0, 0], abs=0.5)


def test_a_higher_neighbour_across_a_step_does_not_stand_for_a_carrier_under_the_lower_limit():
    neighbour = source(230.15e6, 33, lobe_deg=270, lobe_width_deg=50)
    result = run(site_with(source(229.9e6, lobe_width_deg=50), neighbour, over_db=1), 230e6)
    assert (result["verdict"], worst_db(result)) == ("fail", pytest.approx(1, abs=0.4))


@BOTH
@pytest.mark.parametrize(("off_hz", "width_hz"), [(0.4e6, 3e6), pytest.param(0.1e6, 0.4e6, marks=pytest.mark.long)])
def test_broadband_pulses_that_peak_beyond_a_step_are_read_at_the_step(receiver, off_hz, width_hz):
    pulses = source(230e6 + off_hz, 40, repetition_hz=200, bandwidth_hz=width_hz)
    result = run(ModelSite(receiver, equipment={"sources": [pulses]}), 230e6, scan_m=[1, 1.2])
    at_step = min(result["finals"], key=lambda final: abs(final["frequency_hz"] - 230e6))
    top_dbuv_m = max(final["quasi_peak_dbuv_m"] for final in result["finals"])
    assert (at_step["frequency_hz"], at_step["verdict"]) == (pytest.approx(230e6, abs=100), "fail")
    assert at_step["quasi_peak_dbuv_m"] == pytest.approx(top_dbuv_m - 6 * (2 * off_hz / width_hz) ** 2, abs=0.5)


@BOTH
@pytest.mark.parametrize("neighbour_hz", [230.07e6, pytest.param(230.045e6, marks=pytest.mark.long)])
def test_a_carrier_on_the_flank_of_a_line_beyond_a_step_does_not_pass(receiver, neighbour_hz):
    sources = source(229.965e6, 26.5, lobe_width_deg=50), source(neighbour_hz, 31, lobe_deg=270, lobe_width_deg=50)
    site = ModelSite(receiver, equipment={"sources": sources})
    result = run(site, 230e6, scan_m=[1, 1.2])
    carrier, neighbour = (row["quasi_peak_dbuv_m"] for row in true_emissions(site, result))
    assert (carrier > 30.5, neighbour < 36.5, result["verdict"] != "pass") == (True, True, True)


@pytest.mark.parametrize(("frequency_hz", "verdict"), [(230.03e6, "inconclusive"), (230.09e6, "pass")])
def test_a_lone_line_beyond_a_step_passes_unless_its_flank_is_over_the_lower_limit(frequency_hz, verdict):
    result = run(ModelSite(equipment={"sources": [source(frequency_hz, 31)]}), 230e6, scan_m=[1, 1.2])
    assert result["verdict"] == verdict, result["summary"]


def test_a_lobe_is_read_although_unlike_sources_make_another_seem_higher():
    keys = (
        "frequency_hz",
        "strength_dbuv_m",
        "kind",
        "axis",
        "offset_m",
        "lobe_deg",
        "lobe_width_deg",
        "repetition_hz",
    )
    crowd = [
        (868.792e6, 31.94, "electric", [2.14, 0.3, -0.78], [-0.24, 0.25, 0.05], 146.7, 69, None),
        (868.757e6, 49.64, "electric", [-0.6, -0.54, 2.15], [0.11, 0.28, -0.28], None, 100, 25),
        (868.648e6, 62.3, "electric", [-0.08, 1.39, 0.1], [0.28, 0.25, -0.24], 294.6, 42, 28),
        (868.731e6, 31.19, "magnetic", [-0.26, -2.02, 0.6], [-0.12, 0.09, -0.2], 258.9, 73, None),
    ]
    site = ModelSite(equipment={"sources": [dict(zip(keys, row, strict=True)) for row in crowd]})
    result = run(site, 868.7e6, start_hz=864.7e6, stop_hz=872.7e6, polarizations=["H"], slowest_pulse_hz=20)
    assert (result["verdict"], worst_db(result)) == ("fail", pytest.approx(1.4, abs=0.4))


@pytest.mark.long
def test_pulses_in_one_polarisation_do_not_take_the_others_reading():
    pulses = source(400e6, 41, repetition_hz=20)
    site = site_with(source(**HORIZONTAL), pulses, over_db=2)
    result = run(site, polarizations=["H", "V"])
    assert {final["polarization"]: final["verdict"] for final in result["finals"]} == {"H": "fail", "V": "pass"}


def test_a_failed_job_says_where_it_did_not_look_under_pulses_unless_it_is_to_be_thorough():
    sources = source(397e6, 31), source(), source(400e6, 47, repetition_hz=20, lobe_deg=200, lobe_width_deg=180)
    hasty, thorough = (run(site_with(*sources, over_db=3), thorough_after_failure=flag) for flag in (False, True))
    ((low_hz, high_hz),) = hasty["masked_hz"]
    assert (low_hz < 400e6 < high_hz, shown(hasty)["nothing-masked"]) == (True, False)
    assert ([final["verdict"] for final in thorough["finals"]], thorough["masked_hz"]) == (["fail", "fail"], [])


def test_the_lobe_that_the_prescan_saw_lower_is_the_higher():
    strong = source(800e6, 33.3, lobe_deg=90, lobe_width_deg=50, offset_m=[0, -0.2, 0])
    weak = source(800e6, 30.5, lobe_deg=270, lobe_width_deg=50, offset_m=[0, 0.1, 0])
    (final,) = run(site_with(strong, weak, over_db=1), 800e6)["finals"]
    assert (final["verdict"], final["angle_deg"]) == ("fail", pytest.approx(90, abs=5))


@pytest.mark.parametrize(("frequency_hz", "limit"), [(230e6, 30), (230.008e6, 30), (230.2e6, 37)])
def test_the_lower_limit_holds_within_the_frequencys_uncertainty_of_a_step(frequency_hz, limit):
    site = ModelSite(equipment={"sources": [source(frequency_hz, 25.5)]})
    (final,) = run(site, 230e6, scan_m=[1, 1.2])["finals"]
    assert (final["limit_dbuv_m"], final["frequency_hz"]) == (limit, pytest.approx(frequency_hz, abs=4e3))


def switch(site, after_key, *sources):
    """Other sources take the place of the equipment's when a step is about to begin."""
    site.on_step = lambda step: step.key == after_key and site.control("equip", equipment={"sources": list(sources)})


def test_an_emission_that_is_gone_is_waited_for_and_is_not_explained_by_its_neighbour():
    neighbour = source(400.8e6, 31)
    site = ModelSite(equipment={"sources": [source(400e6, 33.5), neighbour]})
    switch(site, "lobes", neighbour)
    result = run(site)
    gone, _ = result["finals"]
    assert (result["verdict"], shown(result)["candidates-explained"]) == ("inconclusive", False)
    assert ("below what the search saw" in gone["reason"], gone["dwell_s"]) == (True, 15)


def test_an_emission_that_has_moved_is_followed():
    site = ModelSite(equipment={"sources": [source(400e6, 35)]})
    switch(site, "peaks", source(400.9e6, 35))
    result = run(site)
    assert (result["verdict"], compare(site, result)[0]) == ("fail", {(400.9e6, "V"): pytest.approx(0, abs=0.3)})


def test_pulses_that_end_before_the_second_look_leave_a_doubt():
    site = site_with(source(repetition_hz=50), over_db=-4)
    switch(site, "suspects")
    assert not shown(run(site))["nothing-masked"]


@pytest.mark.long
@BOTH
@pytest.mark.parametrize(
    "habit",
    [
        {"drift_db": 4, "drift_hz": 60e3, "drift_period_s": 25},
        {"drift_db": 2, "drift_period_s": 110},
        {"on_s": 1, "off_s": 2},
    ],
    ids=["quick drift", "slow drift", "intermittent"],
)
def test_an_unsteady_emission_is_read_at_its_highest(receiver, habit):
    result = run(site_with(source(**habit), over_db=0.8, receiver=receiver), slowest_pulse_hz=20)
    assert result["verdict"] == "fail", result["summary"]


@pytest.mark.long
def test_a_sweep_that_meets_slow_pulses_by_chance_waits_for_them_when_maximising():
    site = site_with(source(repetition_hz=20), over_db=-4, receiver=SWEPT)
    result = run(site, slowest_pulse_hz=None)
    assert result["bands"][0]["slowest_pulse_hz"] > 50
    assert (result["verdict"], worst_db(result)) == ("pass", pytest.approx(-4, abs=0.4))


@pytest.mark.long
@pytest.mark.parametrize("lobe_deg", [0, 52, 187])
def test_by_default_a_time_domain_scan_sees_narrow_20_hz_pulses_in_any_direction(lobe_deg):
    pulses = source(777.777e6, repetition_hz=20, lobe_deg=lobe_deg, lobe_width_deg=40)
    result = site_with(pulses, over_db=1).run(polarizations=["V"])
    assert (result["verdict"], worst_db(result)) == ("fail", pytest.approx(1, abs=0.3))


@pytest.mark.parametrize(
    ("mistake", "lacking"),
    [
        ("antenna-unplugged", "path-alive"),
        ("equipment-off", "path-alive"),
        ("preamp-missing", "corrections-belong"),
        ("equipment-on", "nothing-masked"),
    ],
)
def test_a_mistake_in_the_set_up_does_not_pass(mistake, lacking):
    result = run(site_with(source(), over_db=17, mistake=mistake), ambient_scan=True, scan_m=[1, 1.2])
    assert (result["verdict"] == "pass", shown(result)[lacking]) == (False, False)


def test_a_source_that_is_alike_all_round_shows_the_path_by_its_polarisation():
    result = run(site_with(source(lobe_deg=None), over_db=-8), scan_m=[1, 1.2])
    assert (result["verdict"], "polarisation" in result["shown"][0]["evidence"]) == ("pass", True)


@pytest.mark.parametrize("receiver", [TIME_DOMAIN, SWEPT], ids=["scan", "swept"])
def test_the_dry_run_shows_what_slower_pulses_cost(receiver):
    def prescan_s(**spec):
        return sum(step.duration_s for step in ModelSite(receiver).steps(**spec) if step.key.startswith("prescan"))

    # Each of 8083 bandwidths takes its own dwell on a sweep; a time-domain scan takes in 250 at once.
    assert prescan_s(slowest_pulse_hz=2) > (2e5 if receiver is SWEPT else 1e3) > 5 * prescan_s() / 2


def test_the_prescan_keeps_to_the_floor_whatever_pulses_are_asked_for():
    result = ModelSite(SWEPT, equipment={"count": 0}).run(slowest_pulse_hz=1e5, polarizations=["V"], scan_m=[1, 1])
    assert result["bands"][0]["dwell_s"] >= 120e3 * 1e-9


@pytest.mark.long
@pytest.mark.parametrize("receiver", [SWEPT, TIME_DOMAIN], ids=["swept", "time-domain"])
def test_the_dry_run_gives_the_mean_duration_of_equipment_that_it_was_not_fitted_to(receiver):
    took_s, _, informed_s = np.mean([durations_s(receiver, seed) for seed in range(100, 106)], axis=0)
    assert informed_s == pytest.approx(took_s, rel=0.2)
