"""`calc antenna-pair` at 971 frequencies beside nec2c on the same pair, scaled from a few of its solutions."""

import os
import resource
import shutil
import subprocess
import sys
import time
from dataclasses import asdict

from tests.support import nec
from tests.support.site import REFERENCE_PAIRS

FREQUENCIES, HEIGHTS = 971, 31  # A scan in steps of 10 cm, which is kind to nec2c: it misses peaks by up to 0.3 dB.
SEGMENT_M = {"biconical": 0.05, "log_periodic": 0.023}
BAND_MHZ = {"biconical": (30, 300), "log_periodic": (200, 1000)}


def ours(pair):
    """The whole command's time in seconds, its processor time, and its peak memory in MB."""
    (low, high), at = BAND_MHZ[pair.folder], pair.geometry
    frequencies = ",".join(f"{low + (high - low) * n / (FREQUENCIES - 1):.3f}" for n in range(FREQUENCIES))
    command = [sys.executable, "-c", "from siterack.client.cli.main import main; main()", "calc", "antenna-pair"]
    command += ["--antenna", str(pair.shape_file), "--freq", frequencies, "--json", "--pol", at.polarization]
    command += ["--distance", str(at.distance_m), "--tx-height", str(at.tx_height_m)]
    started_s = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as child:
        _, status, used = os.wait4(child.pid, 0)
    assert status == 0
    return time.perf_counter() - started_s, used.ru_utime + used.ru_stime, used.ru_maxrss / 1024


def nec_processor_s(pair):
    shape, at = {"kind": pair.folder.replace("_", "-"), **asdict(pair.antenna)}, pair.geometry
    place = (at.polarization, at.distance_m, at.tx_height_m, 2.0)
    before_s = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
    for megahertz in BAND_MHZ[pair.folder]:
        nec.attenuation_db(megahertz * 1e6, shape, shape, *place, True, SEGMENT_M[pair.folder])
    each_s = (resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - before_s) / 2
    return each_s * FREQUENCIES * HEIGHTS


def rows():
    for pair in REFERENCE_PAIRS:
        took_s, processor_s, megabytes = ours(pair)
        baseline, quick_enough = "nec2c is not installed", False
        if shutil.which("nec2c"):
            theirs_s = nec_processor_s(pair)
            baseline = f"nec2c {theirs_s:,.0f} processor-s ({theirs_s / processor_s:,.0f} × as long)"
            quick_enough = theirs_s >= 50 * processor_s
        yield (
            f"ΔAF_TOT at {FREQUENCIES} frequencies, {pair}",
            f"{took_s:.1f} s ({processor_s:.1f} processor-s), {megabytes:.0f} MB",
            baseline,
            "under 10 s and 300 MB, 50 × quicker",
            took_s < 10 and megabytes < 300 and quick_enough,
        )
