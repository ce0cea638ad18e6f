"""Files that are easy to misread, through the commands."""

import csv
import json

import pytest
from typer.testing import CliRunner

from siterack.client.cli.main import app
from siterack.client.errors import InputError
from tests.support.cli import DATA

FOLDER = DATA / "samples" / "awkward"
CAUSES = {
    "limit_above_last_row.csv": "line 5: .* open end; give both",
    "af_states_vertical.csv": "holds for polarisation V, a distance of 3 m, not for polarisation H",
    "cable_per_100m.csv": "dB/100m.* --length",
    "af_thousands_point.csv": "line 5: .* only if it means 1000",
}


def rows(name):
    with (FOLDER / name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def run(monkeypatch):
    monkeypatch.chdir(FOLDER)
    return lambda words: CliRunner().invoke(app, words.split(), catch_exceptions=False)


@pytest.mark.parametrize("row", rows("expected.csv"), ids=lambda row: row["file"])
def test_reading(run, row):
    command = f"library add --dry-run --kind {row['kind']}" if row["kind"] else "table show"
    command += f" {row['file']} {row['flags']} --json"
    if row["file"] in CAUSES:
        with pytest.raises(InputError, match=CAUSES[row["file"]]):
            run(command)
        return
    table = json.loads(run(command).stdout)
    hertz, decibels = table["frequency_hz"], table["value_db"]
    expected = [float(row[name]) for name in ("points", "first_hz", "first_db", "last_hz", "last_db")]
    assert [len(hertz), hertz[0], decibels[0], hertz[-1], decibels[-1]] == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("row", rows("verdicts.csv"), ids=lambda row: row["note"][:30])
def test_verdict(run, row):
    try:
        status = run(row["arguments"]).exit_code
    except InputError:
        status = 2
    assert str(status) in row["exit"].split()
