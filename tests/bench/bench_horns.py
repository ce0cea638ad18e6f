"""Site VSWR and horn calibration with their default 101 frequencies, against the simulated site's truth."""

import numpy as np

from tests.daemon.procedures.svswr.test_svswr import reflector, standing_wave_db
from tests.support.daemon import temporary_site

REFLECTION = 0.4


def _measured(site, kind):
    job = site.submit(kind)
    site.sit_out(job)
    return site.result(job)


def _row(what, errors_db):
    largest_db = np.abs(errors_db).max()
    return what, f"{largest_db:.3f} dB", "", "under 0.1 dB", largest_db < 0.1


def rows():
    with temporary_site(reflector(REFLECTION, position="left"), speed=200) as site:
        horns, errors_db = _measured(site, "free-space"), []
        for antenna in horns["antennas"]:
            query = {"what": "antenna", "name": antenna["name"], "frequency_hz": horns["frequency_hz"]}
            errors_db.append(np.subtract(antenna["gain_dbi"], site.control("truth", query=query)["gain_dbi"]))
        yield _row("Error of three horns' gains", errors_db)
        validation = _measured(site, "svswr")
    frequency_hz, lines = np.array(validation["frequency_hz"]), validation["lines"]
    yield _row("Site VSWR without a reflection", [line["svswr_db"] for line in lines if line["location"] != "left"])
    in_band = (frequency_hz >= 2e9) & (frequency_hz <= 4e9)
    left_db = np.array([line["svswr_db"] for line in lines if line["location"] == "left"])
    yield _row(
        "Error of site VSWR with a reflection", (left_db - standing_wave_db(frequency_hz, REFLECTION))[:, in_band]
    )
