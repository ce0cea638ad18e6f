"""Runs side by side."""

import numpy as np
import pytest

from siterack.client import InputError, reports
from siterack.client.reports.rendering import drawing
from tests.support.reports import NAMES, changed, resampled


def shifted(series, by_db):
    return [None if db is None else db + by_db for db in series]


def one_scan(result, by_db=0.0):
    curve = result.curves[0]
    return changed(result, curves=[changed(curve, deviation_db=shifted(curve.deviation_db, by_db))])


def test_each_later_run_is_taken_less_the_first_and_a_doubtful_point_has_no_difference(results):
    comparison = reports.compare([one_scan(results["nsa"], by_db) for by_db in (0, 1.5, -2)])
    columns = comparison.columns()
    assert columns["frequency_hz"] == [30e6, 250e6, 600e6, 1e9]
    assert (columns["difference_db"], columns["difference_3_db"]) == ([1.5, 1.5, None, 1.5], [-2, -2, None, -2])
    assert {len(column) for column in columns.values()} == {4}
    document = comparison.document()
    with drawing.drawn(document.main_plot, document) as figure:
        assert [line.get_ydata()[0] for line in figure.axes[1].lines[1:]] == pytest.approx([1.5, -2])


def test_only_shared_scans_and_frequencies_are_compared_and_the_rest_is_named(results):
    comparison = reports.compare([results["nsa"], results["volume"]])
    assert comparison.columns()["curve"] == ["H, centre, 1 m"] * 2 + ["V, centre, 1 m"] * 2
    assert np.abs(comparison.columns()["difference_db"]).max() < 0.5
    assert ["H, left, 1 m" in comparison.notes[0], "Frequencies" in comparison.notes[1]] == [True, True]


def test_an_antennas_drift_has_its_normalised_error(results, tmp_path):
    def calibrated(by_db, uncertainty_db):
        antennas = [
            changed(each, af_db=shifted(each.af_db, by_db), uncertainty_db=[uncertainty_db] * 4)
            for each in results["ssm"].antennas
        ]
        return changed(results["ssm"], antennas=antennas)

    comparison = reports.compare([calibrated(0, 0.3), calibrated(0.6, 0.4)], antenna=NAMES[0])
    assert comparison.columns()["normalised_error"] == [1.2, 1.2, None, 1.2]
    assert comparison.overview()[1].rows[0].cells[-1] == "DISAGREE"
    assert reports.compare([calibrated(0, 0.3), calibrated(0.4, 0.4)]).overview()[1].rows[0].cells[-1] == ""
    assert reports.write_comparison(comparison, tmp_path / "drift.pdf") == []


def test_an_emission_that_a_fix_took_off_the_list_is_compared_by_the_prescans(results):
    before = results["emission"]
    finals = [
        changed(each, quasi_peak_dbuv_m=each.quasi_peak_dbuv_m - 3, frequency_hz=each.frequency_hz + 2e3)
        for each in before.finals
        if each.frequency_hz < 135e6
    ]
    spectra = [changed(each, peak_dbuv_m=shifted(each.peak_dbuv_m, -20)) for each in before.spectra]
    columns = reports.compare([before, changed(before, finals=finals, spectra=spectra)]).columns()
    rows = zip(columns["frequency_hz"], columns["detector"], columns["difference_db"], strict=True)
    found = {(round(hz / 1e6), detector, difference_db) for hz, detector, difference_db in rows}
    assert {(130, "quasi-peak", -3), (140, "prescan peak", -20)} <= found


def test_runs_at_different_distances_come_with_a_note(results):
    other = changed(results["nsa"], spec=results["nsa"].spec | {"distance_m": 3.0})
    assert reports.compare([results["nsa"], other]).notes == ["The runs differ in their distance: 10.0 against 3.0."]


def test_runs_with_nothing_in_common_are_refused(results):
    nsa = results["nsa"]
    for runs, words in (
        ([nsa], "2 to 8 runs"),
        ([nsa, results["ssm"]], "one kind"),
        ([resampled(nsa, [0]), resampled(nsa, [1])], "share no frequency"),
        ([nsa, changed(nsa, curves=[changed(nsa.curves[0], position="back")])], "no curve in common"),
    ):
        with pytest.raises(InputError, match=words):
            reports.compare(runs)
