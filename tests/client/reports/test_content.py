"""What the reports say and draw, before they are rendered."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import rc_context

from siterack.client import reports
from siterack.client.reports import describe, summary
from siterack.client.reports.document import Plot, Table
from siterack.client.reports.kinds import nsa
from siterack.client.reports.kinds.emission import peaks as emission_peaks
from siterack.client.reports.rendering import drawing
from siterack.protocol.results.emission import Comparison, JudgedLimit
from tests.support.reports import NAMES, changed, resampled


def blocks(document, kind):
    return [block for section in document.sections for block in section.blocks if isinstance(block, kind)]


def table(document, caption):
    return next(block for block in blocks(document, Table) if block.caption.startswith(caption))


def lines(axes, label):
    return [line.get_xydata() for line in axes.lines if line.get_label() == label]


def test_a_validation_plots_its_doubtful_points_apart_from_its_curve(results):
    curve = changed(results["nsa"].curves[0], edge_deviation_db=[0.5, -0.2, 0.1, 0.0])
    document = describe(changed(results["nsa"], curves=[curve]))
    with drawing.drawn(document.main_plot, document) as figure:
        assert {axes.get_xscale() for axes in figure.axes} == {"log"}
        assert "SIMULATED DATA" in [text.get_text() for text in figure.texts]
        deviation = figure.axes[1]
    expected = np.array([curve.frequency_hz, curve.deviation_db]).T / [1e6, 1]
    np.testing.assert_array_equal(lines(deviation, "Inconclusive"), [expected[2:3]])
    expected[2, 1] = np.nan
    np.testing.assert_array_equal(lines(deviation, "Measured"), [expected])
    assert lines(deviation, "Expected of the edges")[0][:, 1].tolist() == curve.edge_deviation_db
    assert table(document, "Points that were not judged").rows[0].cells[1:] == ["600", "1", curve.reason[2]]
    assert table(document, "Change since").rows[0].cells[0] == str(results["volume"].id)


def test_a_volume_shows_where_it_fails(results):
    document = describe(results["volume"])
    failed = [row.cells for row in table(document, "The worst point").rows if row.verdict == "fail"]
    assert [(", left, " in cells[0], cells[2], cells[-1]) for cells in failed] == [(True, "250", "FAIL")] * 4
    assert [cell.startswith("*") for cell in table(document, "Vertical, 1.5 m").rows[1].cells[2:4]] == [False, True]
    with drawing.drawn(document.main_plot, document) as figure:
        assert [lines(axes, "Outside the tolerance")[0][0, 0] for axes in figure.axes] == [250] * 4


def test_a_certificate_has_its_antennas_factors_budget_and_comparison(results):
    document, antenna = describe(results["ssm"]), results["ssm"].antennas[0]
    values = table(document, f"{NAMES[0]}, serial number S-17").rows
    assert values[0].cells == ["30", f"{antenna.af_db[0]:.2f}", f"{antenna.uncertainty_db[0]:.2f}", "10.00", ""]
    assert values[2].cells == ["600", "–", "–", "10.00", "INCONCLUSIVE"]
    budget = table(document, f"Uncertainty budget of {NAMES[0]}").rows
    assert [row.cells[0] for row in budget[:-2]] == list(antenna.budget_db)
    terms = [float(row.cells[1]) for row in budget]
    assert terms[-2:] == pytest.approx(np.linalg.norm(terms[:-2]) * np.array([1, 2]), abs=0.003)
    with drawing.drawn(document.main_plot, document) as figure:
        assert lines(figure.axes[1], "Maker")[0][0].tolist() == [30, 10 - antenna.af_db[0]]


def test_a_failed_calibration_is_no_certificate(results):
    asked = changed(results["ssm"], details=changed(results["ssm"].details, state_due_date=True))
    assert "Due again" in describe(asked).text
    failed = describe(changed(asked, verdict="fail"))
    assert (failed.title, "Due again" in failed.text) == ("Antenna calibration report", False)
    assert "must not be used" in " ".join(failed.cautions)


def test_only_a_budget_of_the_laboratorys_own_goes_undeclared(results):
    said = [" ".join(describe(changed(results["ssm"], default_budget=each)).cautions) for each in (True, None, False)]
    assert ["is still the software's default" in said[0], "may be" in said[1], "budget" in said[2]] == [
        True,
        True,
        False,
    ]


def test_one_antennas_certificate_has_a_number_of_its_own(measured):
    result = measured.amended["ssm"]
    documents = [describe(reports.one_antenna(result, name)) for name in NAMES]
    assert len({result.document, *(each.number for each in documents)}) == len(NAMES) + 1
    assert f"amendment to document {measured.issued['ssm'].document}-A2," in documents[1].text


def test_peaks_of_the_prescan_complete_the_six_highest_emissions(results):
    spectrum = results["emission"].spectra[0]
    frequency_hz = np.arange(100e6, 200e6, 1e6)
    field = np.zeros(100)
    field[[10, 20, 21, 30, 50, 60, 70, 80]] = [12, 19, 18, 25, 22, 9, 28, 2]
    ambient = np.where(np.arange(100) == 70, 28.0, 0.0)
    series = {
        "frequency_hz": frequency_hz,
        "peak_dbuv_m": field,
        "ambient_dbuv_m": ambient,
        "limit_dbuv_m": 0 * field + 30,
    }
    spectrum = changed(spectrum, **{name: values.tolist() for name, values in series.items()})
    finals = [changed(results["emission"].finals[0], frequency_hz=130e6, polarization=each) for each in "HV"]
    peaks = emission_peaks.beyond_finals(changed(results["emission"], spectra=[spectrum], finals=finals))
    assert [peak.frequency_hz / 1e6 for peak in peaks] == [150, 120, 110, 160, 170]
    assert [peak.above_ambient for peak in peaks] == [True] * 4 + [False]


def test_a_summary_fits_a_screen_and_leads_with_what_failed(measured):
    for result in measured.amended.values():
        burdened = changed(result, overrides=["why " * 200] * 9)
        lines = summary.short(burdened)
        assert (len(lines) <= 20, max(map(len, lines)) <= 80) == (True, True), lines
        assert all(each.evidence in " ".join(summary.full(result)) for each in result.shown)
    rows = [line for line in summary.short(measured.drafts["volume"]) if line.startswith(("H, ", "V, "))]
    assert [row.endswith("FAIL") for row in rows] == [True] * 4 + [False] * 4


def test_an_emission_report_shows_its_finals_its_gaps_and_how_its_limit_was_derived(results):
    result = results["emission"]
    document = describe(result)
    assert {row.cells[-1] for row in table(document, "Final readings").rows} == {"pass", "FAIL"}
    assert "ours is derived" in " ".join(document.cautions)
    assert "The open site's limit plus 5 dB" in document.text
    assert f"{result.masked_hz[0][0] / 1e6:.2f} to" in document.text
    with drawing.drawn(document.main_plot, document) as figure:
        drawn = {tuple(line[0]) for axes in figure.axes for line in lines(axes, "Over the limit")}
    assert drawn == {(f.frequency_hz / 1e6, f.quasi_peak_dbuv_m) for f in result.finals if f.verdict == "fail"}


def test_real_data_is_not_called_simulated_and_an_override_is_told_on_the_front(results):
    real = changed(results["nsa"], simulated=False, overrides=["sim-a was due: no spare"])
    document = describe(real)
    assert document.cautions[0].startswith("An expired calibration was used")
    assert table(document, "Overrides").rows[0].cells == real.overrides
    with drawing.drawn(document.main_plot, document) as figure:
        assert "SIMULATED DATA" not in [text.get_text() for text in figure.texts]


@given(st.integers(1, 10_001), st.integers(0, 1000))
def test_an_abridged_table_keeps_its_ends_and_its_worst_point(count, seed):
    merit = np.random.default_rng(seed).random(count)
    shown = nsa.abridged(np.linspace(30e6, 1e9, count).tolist(), merit)
    assert {0, merit.argmax(), count - 1} <= set(shown)
    assert len(shown) == count if count <= nsa.MOST_ROWS else len(shown) <= nsa.MOST_ROWS


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("job", ["nsa", "ssm"])
@pytest.mark.parametrize("index", [0, 2])
def test_one_frequency_is_plotted_even_if_inconclusive(results, job, index):
    document = describe(resampled(results[job], [index]))
    for plot in blocks(document, Plot)[:: 4 if job == "ssm" else 1]:
        assert drawing.svg(plot, document).rstrip().endswith(b"</svg>")
    assert ("Points that were not judged" in document.text) == (index == 2)


def test_a_users_matplotlib_settings_do_not_change_a_plot(results, tmp_path):
    reports.write(results["ssm"], tmp_path / "plain.png")
    with rc_context({"text.usetex": True, "axes.facecolor": "black", "savefig.bbox": "tight"}):
        reports.write(results["ssm"], tmp_path / "styled.png")
    assert (tmp_path / "plain.png").read_bytes() == (tmp_path / "styled.png").read_bytes()


def with_two_limits_past_1_ghz(result):
    """One reading under 1 GHz that passes a limit and fails a scaled one, and one above that fails its average."""

    def judged(name, detector, level, limit):
        outcome = {"margin_db": limit - level, "verdict": "pass" if level <= limit else "fail"}
        return Comparison(limit=name, detector=detector, level_dbuv_m=level, limit_dbuv_m=limit, **outcome)

    below = [judged("loose", "quasi-peak", 31.0, 33.0), judged("scaled", "quasi-peak", 31.0, 29.5)]
    above = [judged("high-peak", "peak", 60.0, 70.0), judged("high-average", "average", 52.0, 50.0)]
    failed = changed(result.finals[0], verdict="fail")
    low = changed(failed, quasi_peak_dbuv_m=31.0, limit_dbuv_m=29.5, margin_db=-1.5, comparisons=below)
    levels = {"quasi_peak_dbuv_m": None, "peak_dbuv_m": 60.0, "average_dbuv_m": 52.0, "limit_dbuv_m": 50.0}
    high = changed(failed, frequency_hz=2e9, detector="average", margin_db=-2.0, comparisons=above, **levels)
    limits = [
        JudgedLimit(
            name=each.limit,
            detector=each.detector,
            verdict=each.verdict,
            worst_margin_db=each.margin_db,
            scaled_db=-10.46 if each.limit == "scaled" else 0,
            polarizations=["H", "V"],
            frequency_hz=[120e6, 1e9] if each in below else [1e9, 3e9],
            limit_dbuv_m=[each.limit_dbuv_m] * 2,
        )
        for each in below + above
    ]
    return changed(result, finals=[low, high], limits=limits, spec=result.spec | {"stop_hz": 3e9})


def test_each_of_several_limits_has_its_verdict_its_margins_and_its_line(results):
    result = with_two_limits_past_1_ghz(results["emission"])
    document = describe(result)
    assert "loose (quasi-peak): pass\nscaled (quasi-peak): FAIL" in document.text
    assert "scaled is scaled to the test distance by −10.46 dB" in " ".join(document.cautions)
    assert [row.cells[-2] for row in table(document, "Each reading").rows] == ["2.00", "−1.50", "10.00", "−2.00"]
    assert table(document, "Final readings above").rows[0].cells[-4:] == ["60.00", "52.00", "−2.00", "FAIL"]
    assert [line.split()[2:4] for line in summary.short(result) if "FAIL" in line] == [["AV", "52.00"], ["QP", "31.00"]]
    assert reports.columns(result)[f"{result.finals[1].polarization}_average_dbuv_m"] == [None, 52.0]
    assert reports.compare([result, result]).columns()["detector"] == ["quasi-peak", "average"]
    with drawing.drawn(document.main_plot, document) as figure:
        assert [lines(figure.axes[0], f"Limit {number}")[0][0, 1] for number in (1, 2, 3, 4)] == [33, 29.5, 70, 50]
