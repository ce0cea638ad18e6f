import json
import os
import pty
import sys

import numpy as np
import pytest

from siterack.client.cli.display.columns import quantity
from siterack.client.cli.display.output import progress, show
from siterack.client.errors import InputError

COLUMNS = {"frequency_hz": [30e6, 35.5e6], "nsa_db": [np.nan, -0.001], "method": ["[red]a[/]", "b\x1b[2J\n"]}


def test_json_is_one_object_with_nulls_and_notes_beside_it(capsys):
    show({"frequency_hz": [30e6, 40e6], "nsa_db": [np.inf, 1.5], "width_m": 3}, as_json=True, title="T", notes=["N"])
    out, err = capsys.readouterr()
    assert json.loads(out) == {"frequency_hz": [30e6, 40e6], "nsa_db": [None, 1.5], "width_m": [3, 3]}
    assert err == "N\n"


def test_a_piped_table_is_plain_and_text_stays_text(capsys):
    show(COLUMNS, as_json=False, title="Title", notes=["Note"])
    assert capsys.readouterr().out.splitlines() == [
        "Title",
        "Frequency (MHz)  NSA (dB)  Method",
        "           30.0         -  [red]a[/]",
        "           35.5      0.00  b [2J",
        "Note",
    ]


@pytest.mark.parametrize(
    ("name", "heading"),
    [("af2_db", "AF2 (dB/m)"), ("ed_max_dbuv_m", "E_D max (dBµV/m)"), ("height_m", "Height (m)"), ("pol", "Pol")],
)
def test_headings_come_from_names(name, heading):
    assert quantity(name).heading == heading


def test_a_plot_takes_its_title_literally(tmp_path):
    show(COLUMNS, as_json=True, plot=tmp_path / "a.svg", title=r"$\nonsense$")
    assert r"$\nonsense$" in (tmp_path / "a.svg").read_text()


@pytest.mark.parametrize(("name", "message"), [("missing/a.png", "cannot write"), ("a.txt", "format")])
def test_a_bad_plot_path_is_refused_before_any_output(tmp_path, capsys, name, message):
    with pytest.raises(InputError, match=message):
        show(COLUMNS, as_json=True, plot=tmp_path / name)
    assert capsys.readouterr().out == ""


def test_progress_shows_on_a_terminal_only(capsys, monkeypatch):
    with progress("Working") as advance:
        advance(1, 2)
    assert capsys.readouterr() == ("", "")
    screen, terminal = pty.openpty()
    with os.fdopen(terminal, "w") as stderr, os.fdopen(screen, "rb") as shown, monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", stderr)
        patch.setenv("TERM", "xterm")
        with progress("Working") as advance:
            advance(1, 2)
        stderr.write("The end.\n")
        stderr.flush()
        seen = b""
        while b"The end." not in seen:  # A terminal hands its text over in pieces.
            seen += os.read(shown.fileno(), 4096)
        assert b"Working" in seen
