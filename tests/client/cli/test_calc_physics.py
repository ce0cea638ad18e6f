"""The ground-plane, correlation and FAR-limit commands, and the examples in their pages."""

import json
import re

import pytest
from typer.testing import CliRunner

from siterack.client.cli.calc import correlation, ground_plane
from siterack.client.files import library_table
from siterack.compute.readings.tables import interpolate
from siterack.protocol.results import EmissionResult, Final
from tests.support.cli import ROOT, siterack, siterack_json


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def calc(line):
    """A command's JSON, without the cost of a process."""
    app = ground_plane.app if line.startswith(("ground", "smallest")) else correlation.app
    done = CliRunner().invoke(app, [*line.split(), "--json"], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return json.loads(done.stdout.splitlines()[0])


def save_result(path, site_kind, distance_m, *finals):
    """An emission result whose finals are (MHz, polarisation, quasi-peak level, verdict)."""
    required = [name for name, field in Final.model_fields.items() if field.is_required()]
    blank = dict.fromkeys(required) | {"angle_deg": 0, "height_m": 1}
    blank |= {"pattern_angle_deg": [], "pattern_dbuv_m": []}
    keys = ("frequency_hz", "polarization", "quasi_peak_dbuv_m", "verdict", "peak_dbuv_m")
    result = EmissionResult(
        **dict.fromkeys(("summary", "site", "software", "readings_sha256", "limit", "decision_rule"), "x"),
        **{name: [] for name in ("equipment", "tables", "overrides", "notes", "spectra")},
        **dict.fromkeys(("started_at", "finished_at"), "2027-01-01T00:00:00Z"),
        id=1,
        revision=1,
        verdict="pass",
        simulated=True,
        site_kind=site_kind,
        spec={"distance_m": distance_m},
        finals=[blank | dict(zip(keys, (mhz * 1e6, *rest, 99), strict=True)) for mhz, *rest in finals],
    )
    path.write_text(result.model_dump_json(), encoding="utf-16")


@pytest.mark.parametrize("page", ["methods-ground-plane.md", "methods-far.md"])
def test_the_pages_examples_run(page):
    (example,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text(encoding="utf-8"), re.DOTALL)
    exec(example, {})


def test_the_installed_commands():
    plate = "calc ground-plane --width 8 --length 8 --pol V --distance 3 --freq 30 --method diffraction"
    assert siterack_json(*plate.split())["deviation_db"] == pytest.approx([1.86], abs=0.03)
    assert siterack_json("calc", "correlation", "--freq", "30")["correlation_db"] == pytest.approx([17.07], abs=0.03)
    assert "no correlation" in siterack("calc", "correlation", "--source", "electric-z", expect=2).stderr


def test_the_other_ground_plane_commands():
    table = calc("ground-plane-table --widths 8,inf --lengths 10 --pol V --distance 3")
    assert table == {"width_m": [8, None], "length_m": [10, 10], "worst_db": pytest.approx([1.57, 0.9], abs=0.03)}
    pattern = calc("ground-plane-pattern --width inf --length inf --freq 300")
    assert pattern["plate_db"] == pattern["infinite_plane_db"]
    smallest = calc("smallest-plate --pol H --distance 3 --freq 30:40:5")
    assert smallest["worst_db"][0] <= 1 < smallest["width_m"][0]


def test_a_z_sources_missing_field_is_null():
    assert calc("source-fields --source electric-z --freq 30,40 --envelope")["far_dbuv_m"] == [None, None]


@pytest.mark.parametrize(
    ("method", "study", "settings"),
    [("orders", "correlation-orders", "--sets 1"), ("monte-carlo", "correlation-monte-carlo", "--trials 10")],
)
def test_a_study_gives_limits_that_the_library_reads(tmp_path, method, study, settings):
    settings += " --seed 5 --freq 30,300"
    correlation = calc(f"{study} {settings} --plot c.svg")["correlation_db"]
    calc(f"far-limit --method {method} {settings} --out limits/ --name ours")
    for pol, expected in (("H", correlation[:2]), ("V", correlation[2:])):
        table, _ = library_table(tmp_path / "limits" / f"ours-{pol.lower()}.json", None, None)
        assert (table.polarization, table.site, table.distance_m) == (pol, "far", 3)
        assert table.frequency_hz == [30e6, 230e6, 230e6, 300e6]
        assert [table.value_db[0] - 30, table.value_db[-1] - 37] == pytest.approx(expected, abs=0.001)
        assert re.search("cispr32-b-10m.*seed 5.*FAR at 3 m", table.derivation)


def test_a_limit_file_keeps_its_step(tmp_path):
    (tmp_path / "own.csv").write_text("Frequency (MHz),Limit (dBµV/m)\n30,30\n100,30\n100,40\n1000,40\n", "utf-8")
    found = calc("far-limit --limit own.csv --oats-distance 10 --source electric-x")
    assert set(found["polarization"]) == {"H"}
    levels = interpolate(found["frequency_hz"], found["limit_dbuv_m"], [100e6, 120e6])
    assert levels == pytest.approx([38.11, 46.96], abs=0.03)


def test_emission_results_give_a_correlation_and_a_limit(tmp_path):
    for name, kind, distance_m, level in (("f1", "far", 3, 45), ("f2", "far", 3, 47), ("o", "oats", 10, 40)):
        finals = (100, "H", level, "pass"), (300, "H", level, "fail"), (500, "H", level, "inconclusive")
        save_result(tmp_path / f"{name}.json", kind, distance_m, *finals)
    runs = "--far f1.json --far f2.json --oats o.json"
    found = calc(f"correlation-measured {runs}")
    assert (found["frequency_hz"], found["correlation_db"]) == ([100e6, 300e6], [6, 6])
    assert found["far_spread_db"] == pytest.approx([2**0.5] * 2)
    assert calc(f"far-limit {runs} --out ours")["limit_dbuv_m"] == [36, 36, 43, 43]
    assert library_table(tmp_path / "ours-h.json", None, None)[0].simulated
    with pytest.raises(ValueError, match="measured at 10 m"):
        calc(f"far-limit {runs} --limit fcc15-b-3m")
    with pytest.raises(ValueError, match="do not give it as --far"):
        calc("correlation-measured --far o.json --oats f1.json")


def test_traces_in_two_units_with_corrections(tmp_path):
    for name, unit, level in (("far", "dBm", -60), ("oats", "dBuV", 40), ("a", "dB", 10), ("b", "dB", 12)):
        (tmp_path / f"{name}.csv").write_text(f"Frequency (MHz),Level ({unit})\n30,{level}\n90,{level}\n200,{level}\n")
    found = calc(
        "correlation-measured --far far.csv --oats oats.csv --pol v --far-correction a.csv --oats-correction b.csv"
    )
    assert found["correlation_db"] == pytest.approx([4.99] * 3, abs=0.01)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("ground-plane-table --widths 8x9 --lengths 20", "between commas"),
        ("ground-plane-pattern --width 8 --length 20 --freq 30,40", "give one"),
        ("correlation-measured --far a.csv", "both sites"),
        ("correlation-measured --far a.csv --oats b.csv", "--pol"),
        ("correlation-measured --far a.json --oats b.csv", "one kind"),
        ("correlation-measured --far a.json --oats b.json", "no such file"),
        ("far-limit --limit cispr99", "one of cispr32-b-10m"),
        ("far-limit --limit cispr32-b-far-3m", "not an open-site limit"),
        ("far-limit --oats-distance 3", "holds at 10 m"),
        ("far-limit --seed 3", "does nothing with --method dipole"),
        ("far-limit --source electric-x --source magnetic-y", "two sources"),
        ("far-limit --source electric-x --pol V", "no polarisation in common"),
    ],
)
def test_refusals(line, message):
    with pytest.raises(ValueError, match=message):
        calc(line)
