"""From the pairs' ΔAF_TOT to the correction of each antenna's factor in the Standard Site Method."""

from collections.abc import Callable, Collection, Hashable, Sequence
from typing import TypeVar

import numpy as np

from siterack.compute import ssm
from siterack.compute.base import Floats, Progress

_Antenna = TypeVar("_Antenna", bound=Hashable)


def correct_pairs(
    antennas: Sequence[_Antenna],
    pairs: Sequence[tuple[int, int]],
    known: Collection[int],
    check: Callable[[_Antenna, _Antenna], None],
    coupling_db: Callable[[_Antenna, _Antenna, Progress], Floats],
    progress: Progress | None,
) -> Floats:
    """Antennas × frequencies. All pairs are checked before any is solved, and equal pairs are solved once."""
    ssm.check_pairs(len(antennas), pairs, known)
    measured = [(antennas[first], antennas[second]) for first, second in pairs]
    distinct = list(dict.fromkeys(measured))
    for tx, rx in distinct:
        check(tx, rx)
    couplings: dict[tuple[_Antenna, _Antenna], Floats] = {}

    def report(done: int, total: int) -> None:
        if progress is not None:
            progress(len(couplings) * total + done, len(distinct) * total)

    for tx, rx in distinct:
        couplings[tx, rx] = coupling_db(tx, rx, report).ravel()
    rows = [couplings[pair] for pair in measured]
    return ssm.solve(pairs, rows, 0.0, len(antennas), dict.fromkeys(known, np.zeros(1))).af_db
