"""A bad configuration or command line is refused with its place and its fix."""

import subprocess

import pytest

from tests.support.cli import BIN
from tests.support.daemon import free_address

GOOD = '[mast]\ndriver = "hand"\n[receiver]\ndriver = "rs"\nlink = "/nowhere/serial"\n'


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (GOOD + "[limits]\nheigth_m = [1, 4]\n", "limits.heigth_m"),
        (GOOD + "[limits]\nheight_m = [4, 1]\n", "lower end first"),
        (GOOD + "[defaults.nsa]\ntolerence_db = 3\n", "tolerence_db"),
        (GOOD + "[site]\nplate_width_m = 3\n", "plate_length_m"),
        (GOOD.replace('"rs"', '"acme"'), "keysight-x"),
        (GOOD + "oops\n", "line 6"),
        ('[mast]\ndriver = "hand"\n', "receiver"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, words):
    (tmp_path / "site.toml").write_text(text)
    command = [BIN / "siterackd", "--config", "site.toml", "--state-dir", "state", "--listen", free_address()]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60)
    assert (done.returncode, "Traceback" in done.stderr) == (2, False)
    assert words in done.stderr
