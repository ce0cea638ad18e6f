"""`siterack library` and the files of `siterack init`, against a daemon."""

import json
import os
import pty
import tomllib

import pytest

from tests.support.cli import siterack, siterack_json


@pytest.mark.long
def test_a_table_is_shown_confirmed_and_stored_with_what_is_known_of_it(site, tmp_path):
    to_site = ("--connect", site.address)
    (factors := tmp_path / "bicon.csv").write_text("Distance: 3 m\nMHz,AF H,AF V\n30,18.9,17.6\n200,15.2,14.1\n")
    flags = ("--pol", "vertical", "--tx-height", "150 cm", "--shape", "biconical", "--made-on", "here")
    said = siterack("library", "add", factors, "--kind", "antenna", *flags, *to_site).stdout
    assert said.index("14.10 to 17.60 dB/m") < said.index("Last row: 200 MHz, 14.10") < said.index("Stored")
    table = siterack_json("library", "show", "antenna", "bicon", *to_site)
    assert (table["value_db"], table["shape"]["kind"]) == ([17.6, 14.1], "biconical")
    assert (table["polarization"], table["distance_m"], table["tx_height_m"]) == ("V", 3, 1.5)

    (copy := tmp_path / "copy.json").write_text(json.dumps(table))
    siterack("library", "add", copy, "--name", "copy", *to_site)
    (line,) = siterack("library", "list", "--name", "copy", *to_site).stdout.splitlines()[1:]
    assert "V, 3 m, 1.5 m high" in line
    assert table["ancestry"]["origins"][0]["site"] in line

    (cable := tmp_path / "long.csv").write_text("MHz,Loss (dB)\n30,12\n1000,80\n")
    command = ("library", "add", cable, "--kind", "cable", *to_site)
    assert "--yes" in siterack(*command, expect=2, input="y\n").stderr
    keyboard, terminal = pty.openpty()
    try:
        os.write(keyboard, b"y\n")
        assert "long@1" in siterack(*command, stdin=terminal).stdout
    finally:
        os.close(keyboard)
        os.close(terminal)


@pytest.mark.long
@pytest.mark.parametrize("distance", ["3m", "5 m", "30"])
def test_the_starter_jobs_run_on_the_starter_site_at_any_distance(open_site, tmp_path, distance):
    siterack("init", tmp_path)
    starter = tomllib.loads((tmp_path / "site.toml").read_text())
    site = open_site(config={"site": starter["site"] | {"distance_m": distance}, "limits": starter["limits"]})
    for job in ("nsa", "ssm", "emission"):
        checked = siterack_json("run", tmp_path / f"{job}.toml", "--dry-run", "--connect", site.address)
        assert checked["spec"]["distance_m"] == float(distance.strip("m "))
