"""Run the installed commands as a user would."""

import json
import subprocess
import sys
from pathlib import Path

BIN = Path(sys.executable).parent
ROOT = Path(__file__).parents[2]
DATA = ROOT / "tests" / "data"


def siterack(*arguments, expect=0, **options):
    """Run `siterack`, check its exit status and that no traceback got out, and return the finished process."""
    done = subprocess.run([BIN / "siterack", *map(str, arguments)], capture_output=True, text=True, **options)
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == expect, done.stdout + done.stderr
    return done


def siterack_json(*arguments, **options):
    return json.loads(siterack(*arguments, "--json", **options).stdout)
