"""What a receiver makes of pulses, beats, drift and noise. In free space each source gives its strength at the mast."""

import math
from dataclasses import replace

import numpy as np
import pytest

from siterack.drivers.sim.radio.scene import Output
from siterack.drivers.sim.radio.tuning import Tuning
from tests.drivers.sim.still import emissions, field_dbuv_m, radio_of, read_dbuv, zero_span

AT_HZ = 400e6
STRENGTH = 80.0
STARTS_S = np.random.default_rng(0).uniform(0, 100, 300)


def radio_with(*sources):
    radio = radio_of(
        site="far", equipment={"sources": [{"frequency_hz": AT_HZ, "strength_dbuv_m": STRENGTH} | s for s in sources]}
    )
    radio.arrange({"path": "equipment", "equipment_on": True})
    return radio


def swept(dwell_s, points=101):
    """12 MHz are a hundred bandwidths."""
    return Tuning(AT_HZ - 6e6, AT_HZ + 6e6, points, 120e3, 100 * dwell_s, 0, "peak", emi_filter=True)


def captured(capture_s, detector="peak"):
    return replace(swept(1, 401), time_s=capture_s, detector=detector, segments=1, capture_s=capture_s, stepped=True)


def share_seen(radio, tuning, within_db=6.02):
    return np.mean([field_dbuv_m(radio, tuning, start_s).max() > STRENGTH - within_db for start_s in STARTS_S])


@pytest.mark.parametrize(
    "tuning",
    [swept(0.01), swept(0.01, 11), swept(0.01, 2001), captured(0.01), zero_span(AT_HZ, time_s=0.01)],
    ids=["swept", "coarse", "fine", "time-domain", "zero-span"],
)
def test_the_chance_of_a_pulse_is_its_rate_times_the_dwell(tuning):
    assert share_seen(radio_with({"repetition_hz": 20}), tuning) == pytest.approx(0.2, abs=0.06)


def test_a_dwell_of_one_period_is_sure_but_a_sweep_may_read_6_db_low():
    radio = radio_with({"repetition_hz": 20})
    assert share_seen(radio, captured(0.05), within_db=0.05) == 1
    assert share_seen(radio, swept(0.05), within_db=6.05) == 1
    assert share_seen(radio, swept(0.05), within_db=1.5) == pytest.approx(0.5, abs=0.08)


def test_zero_span_shows_each_pulse():
    trace = field_dbuv_m(radio_with({"repetition_hz": 20}), zero_span(AT_HZ, points=1000))
    assert np.diff(np.flatnonzero(trace > STRENGTH - 0.1)).tolist() == [50] * 19
    assert np.median(trace) < 30


@pytest.mark.parametrize(("rate_hz", "weight_db"), [(1000, -4), (100, -12), (20, -21), (10, -26), (2, -38)])
def test_quasi_peak_weighs_pulses_by_their_rate(rate_hz, weight_db):
    radio = radio_with({"repetition_hz": rate_hz})
    for tuning in (zero_span(AT_HZ, "quasi-peak", 5), captured(5, "quasi-peak")):
        assert field_dbuv_m(radio, tuning).max() == pytest.approx(STRENGTH + weight_db, abs=0.05)


def test_quasi_peak_reads_low_when_the_dwell_is_too_short():
    pulses, carrier = radio_with({"repetition_hz": 20}), radio_with({})
    readings = [field_dbuv_m(pulses, zero_span(AT_HZ, "quasi-peak", time_s)).max() for time_s in (1, 0.3, 0.1)]
    assert np.array(readings) - (STRENGTH - 21) == pytest.approx([0, -1.95, -12.8], abs=0.1)
    assert field_dbuv_m(carrier, zero_span(AT_HZ, "quasi-peak", 0.1)).max() == pytest.approx(STRENGTH, abs=0.05)
    assert field_dbuv_m(carrier, replace(swept(17e-6), detector="quasi-peak")).max() < STRENGTH - 30


def diode_and_meter(rate_hz, weight, envelope, time_s, step_s=1e-3):
    """The highest reading of a quasi-peak detector, stepped through time. It settles at about `weight`."""
    charged_share = -math.expm1(-1 / (rate_hz * 0.55)) * weight / (1 - weight) if rate_hz else 0.63
    steps_apart = round(1 / (rate_hz * step_s)) if rate_hz else 1
    held = first = meter = highest = 0.0
    for step in range(round(time_s / step_s)):
        held *= 1 - step_s / 0.55
        if step % steps_apart == 0:
            held += charged_share * max(envelope(step * step_s) - held, 0)
        first += (held - first) * step_s / 0.1
        meter += (first - meter) * step_s / 0.1
        highest = max(highest, meter)
    return highest


@pytest.mark.parametrize(("rate_hz", "weight_db"), [(None, 0), (1000, -4), (100, -12), (20, -21)])
@pytest.mark.parametrize("dwell_s", [0.2, 0.6, 2.4])
def test_swept_quasi_peak_reads_as_low_as_a_diode_and_a_meter_do(rate_hz, weight_db, dwell_s):
    weight = 10 ** (weight_db / 20)
    passing = diode_and_meter(rate_hz, weight, lambda at_s: 2 ** -((2 * at_s / dwell_s - 4) ** 2), 4 * dwell_s + 1)
    expected_dbuv_m = STRENGTH + weight_db + 20 * np.log10(passing / diode_and_meter(rate_hz, weight, lambda _: 1, 6))
    tuning = replace(swept(dwell_s), detector="quasi-peak")
    reading_dbuv_m = field_dbuv_m(radio_with({"repetition_hz": rate_hz}), tuning).max()
    assert reading_dbuv_m == pytest.approx(expected_dbuv_m, abs=0.5 if dwell_s == 0.2 else 0.1)


def test_broadband_pulses_are_scattered_spikes_in_a_sweep_and_a_hump_in_a_time_domain_scan():
    radio = radio_with({"repetition_hz": 100, "bandwidth_hz": 12e6})
    assert np.sum(field_dbuv_m(radio, swept(0.001, 401)) > 60) in (10, 11)
    hump = field_dbuv_m(radio, captured(0.01))
    assert hump[[0, 200, 400]] == pytest.approx([STRENGTH - 6.02, STRENGTH, STRENGTH - 6.02], abs=0.05)
    narrow = replace(captured(0.01), rbw_hz=9e3)
    assert field_dbuv_m(radio, narrow).max() == pytest.approx(STRENGTH + 20 * np.log10(9 / 120), abs=0.05)


def test_averaging_detectors_see_little_of_pulses():
    radio = radio_with({"repetition_hz": 1000})
    for detector, decibels in (("rms", 10), ("average", 20)):
        reading = field_dbuv_m(radio, zero_span(AT_HZ, detector, points=1))[0]
        assert reading == pytest.approx(STRENGTH + decibels * np.log10(1000 / 120e3), abs=0.1)


def test_two_carriers_beat():
    radio = radio_with({}, {"frequency_hz": AT_HZ + 2, "strength_dbuv_m": STRENGTH - 6.02})
    trace = field_dbuv_m(radio, zero_span(AT_HZ, points=1000))
    assert (trace.min(), trace.max()) == pytest.approx((STRENGTH - 6.02, STRENGTH + 3.52), abs=0.06)
    assert field_dbuv_m(radio, zero_span(AT_HZ, "quasi-peak")).max() == pytest.approx(STRENGTH + 3.52, abs=0.05)
    assert emissions(radio)[0]["combined_quasi_peak_dbuv_m"] == pytest.approx(STRENGTH + 3.52, abs=0.02)


def test_neighbours_add_only_where_the_filter_takes_in_both():
    close, apart = (radio_with({}, {"frequency_hz": AT_HZ + gap_hz}) for gap_hz in (60e3, 450e3))
    between_dbuv_m = STRENGTH + 6.02 - 1.505
    assert field_dbuv_m(close, captured(0.01)).max() == pytest.approx(between_dbuv_m, abs=0.05)
    assert emissions(close)[0]["combined_peak_dbuv_m"] == pytest.approx(between_dbuv_m, abs=0.02)
    assert emissions(close)[0]["peak_dbuv_m"] == pytest.approx(STRENGTH, abs=0.02)
    assert field_dbuv_m(apart, swept(0.01, 11)).max() == pytest.approx(STRENGTH, abs=0.05)


def test_pulses_ride_on_a_carrier_whose_quasi_peak_they_leave_alone():
    radio = radio_with({"strength_dbuv_m": STRENGTH - 12.04}, {"repetition_hz": 20})
    assert field_dbuv_m(radio, zero_span(AT_HZ)).max() == pytest.approx(STRENGTH + 1.94, abs=0.05)
    assert field_dbuv_m(radio, zero_span(AT_HZ, "quasi-peak")).max() == pytest.approx(STRENGTH - 12.04, abs=0.05)


def test_level_and_frequency_drift():
    trace = field_dbuv_m(radio_with({"drift_db": 4, "drift_period_s": 30}), zero_span(AT_HZ, time_s=30))
    assert (trace.min(), trace.max()) == pytest.approx((STRENGTH - 4, STRENGTH), abs=0.05)
    radio, scan = radio_with({"drift_hz": 900e3, "drift_period_s": 30}), captured(0.01)
    found_hz = [scan.frequency_hz[field_dbuv_m(radio, scan, start_s).argmax()] for start_s in range(30)]
    assert (min(found_hz), max(found_hz)) == pytest.approx((AT_HZ - 900e3, AT_HZ + 900e3), abs=30e3)


def test_an_intermittent_source_is_seen_only_while_it_is_on():
    radio = radio_with({"on_s": 0.02, "off_s": 3.98})
    assert share_seen(radio, captured(1)) == pytest.approx(0.255, abs=0.06)
    truth_dbuv_m = emissions(radio)[0]["quasi_peak_dbuv_m"]
    assert truth_dbuv_m == pytest.approx(STRENGTH - 2.9, abs=0.1)
    watched = field_dbuv_m(radio, zero_span(AT_HZ, "quasi-peak", 15))
    assert watched.max() == pytest.approx(truth_dbuv_m, abs=0.05)
    assert watched.min() < 30


@pytest.mark.parametrize("samples", [10, 1000])
def test_a_peak_detector_adds_noise_as_a_direct_simulation_does(samples):
    tuning = Tuning(AT_HZ, AT_HZ, 1000, 1e5, 1000 * samples / 1e5)
    radio = radio_of()
    noise_dbuv = 10 * np.log10(np.mean(10 ** (read_dbuv(radio, replace(tuning, detector="rms")) / 10)))
    assert noise_dbuv - 106.99 == pytest.approx(-152 + 10 + 50.25, abs=0.15)
    radio.drive(Output(0.0))
    loss_db = 106.99 - read_dbuv(radio, tuning).mean()
    random = np.random.default_rng(1)
    noise = (random.normal(size=(300, samples)) + 1j * random.normal(size=(300, samples))) / 2**0.5
    for over_db in (-30, 10, 20, 40):
        radio.drive(Output(noise_dbuv + over_db + loss_db - 106.99))
        expected_db = 20 * np.log10(np.abs(10 ** (over_db / 20) + noise).max(axis=1)).mean()
        assert read_dbuv(radio, tuning).mean() - noise_dbuv == pytest.approx(
            expected_db, abs=0.05 + 0.3 * (over_db < 20)
        )


def test_a_sweep_that_is_too_quick_reads_low():
    assert field_dbuv_m(radio_with({}), replace(swept(0.001), haste=10)).max() == pytest.approx(STRENGTH - 6.5, abs=0.1)
