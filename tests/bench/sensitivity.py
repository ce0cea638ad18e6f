"""`python -m tests.bench.sensitivity`: the error left in ΔAF_TOT when one dimension is entered 5 % wrong."""

from dataclasses import asdict, replace

import numpy as np

from siterack.compute.antennas import coupling_uncertainty_db, mutual_coupling_db
from tests.support.site import REFERENCE_PAIRS


def error_db(pair, **factors):
    wrong = replace(pair.antenna, **{key: factor * getattr(pair.antenna, key) for key, factor in factors.items()})
    return mutual_coupling_db(pair.frequency_hz, wrong, wrong, pair.geometry) - pair.coupling_db


def cell(*errors_db):
    """The largest and the mean size over the frequencies, each for the worse of the curves."""
    sizes_db = np.abs(errors_db)
    return f"{sizes_db.max():.2f} ({sizes_db.mean(axis=1).max():.2f})"


def table(pairs):
    rows = {
        "no correction": [cell(pair.coupling_db) for pair in pairs],
        "right shape": [cell(error_db(pair)) for pair in pairs],
    }
    keys = [key for key in asdict(pairs[0].antenna) if key not in ("wires", "elements")]
    for key in keys:
        rows[f"`{key}`"] = [cell(error_db(pair, **{key: 0.95}), error_db(pair, **{key: 1.05})) for pair in pairs]
    small, large = dict.fromkeys(keys, 0.95), dict.fromkeys(keys, 1.05)
    rows["all at once"] = [cell(error_db(pair, **small), error_db(pair, **large)) for pair in pairs]
    rows["uncertainty, k = 2"] = [
        cell(2 * coupling_uncertainty_db(pair.frequency_hz, pair.antenna, pair.antenna, pair.geometry))
        for pair in pairs
    ]
    sites = [f"{pair.geometry.polarization}, {pair.geometry.distance_m} m" for pair in pairs]
    print(f"| {pairs[0].folder.replace('_', '-').capitalize()} | {' | '.join(sites)} |\n|---|---|---|---|")
    for name, cells in rows.items():
        print(f"| {name} | {' | '.join(cells)} |")
    print()


if __name__ == "__main__":
    table(REFERENCE_PAIRS[:3])
    table(REFERENCE_PAIRS[3:])
