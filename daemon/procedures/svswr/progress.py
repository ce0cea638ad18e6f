"""A line while it is being measured: its site VSWR so far, and slips that the operator can still put right."""

import numpy as np

from siterack.compute.readings.svswr import svswr_db
from siterack.daemon.procedures.base import Finished, Run
from siterack.daemon.procedures.free_space.levels import Levels, PathCheck
from siterack.daemon.procedures.inputs import Inputs
from siterack.daemon.procedures.svswr.lines import Line
from siterack.daemon.procedures.svswr.movement import Move
from siterack.daemon.store.records import Reading
from siterack.protocol.specs import SvswrSpec


def inspect(inputs: Inputs, finished: Finished, line: Line, reading: Reading, run: Run) -> str | None:
    """`reading` is that of the line's first unfinished position."""
    spec = inputs.spec_as(SvswrSpec)
    frequency_hz = spec.wanted_hz()
    keys = [line.key(offset_m) for offset_m in line.offsets_m]
    readings = [finished[key] for key in keys if key in finished] + [reading]
    offsets_m, levels = line.offsets_m[: len(readings)], [Levels.of(each) for each in readings]
    so_far_db = svswr_db(np.array([each.mean_dbuv for each in levels]), line.distance_m, offsets_m)
    run.show("site VSWR, dB", np.array(frequency_hz), so_far_db, limit_db=np.full(len(frequency_hz), spec.limit_db))

    check = PathCheck.of(readings[0], finished)
    if len(readings) == 1:
        return check.slip(spec)
    if check.slip(spec):  # The operator has been asked about this line, and has found nothing.
        return None
    move = Move.between(offsets_m[-2:], levels[-2:], line.distance_m, frequency_hz, check.ambient_dbuv)
    if move.lost_the_signal:
        return f"The level has changed by {move.typical_db:.0f} dB, as if a cable had come off."
    return "The level is that of the last position, as if the antenna had not been moved." if move.is_in_doubt else None
