"""Finding an instrument's sweep rates from the times that it states for a few sweeps. None of them is run."""

from collections.abc import Callable
from dataclasses import replace

from siterack.drivers.roles.rf import ReceiverAbilities, Sweep
from siterack.drivers.roles.timing import SweepRate

Stated = Callable[[Sweep], Sweep]
"""Sets a sweep up, and returns it as read back."""

_START_HZ, _STOP_HZ = 30e6, 1000e6


def analyser_rate(can: ReceiverAbilities, stated: Stated) -> SweepRate:
    whole_band = _whole_band(can)
    shortest_s = _time_s(stated(replace(whole_band, stop_hz=_START_HZ + 1e6, rbw_hz=1e6)))
    wide_filter_s = _time_s(stated(replace(whole_band, rbw_hz=1e6)))
    return replace(
        can.rate,
        shortest_s=shortest_s,
        tuning_s_per_hz=wide_filter_s / whole_band.span_hz,
        k=_k(stated(whole_band)),
    )


def emi_k(can: ReceiverAbilities, stated: Stated) -> float:
    return _k(stated(replace(_whole_band(can), rbw_hz=120e3, emi_filter=True)))


def network_rate(can: ReceiverAbilities, stated: Stated) -> SweepRate:
    many = replace(_whole_band(can), points=1601)
    narrow, wide = stated(replace(many, rbw_hz=100)), stated(replace(many, rbw_hz=3e3))
    narrow_point_s, wide_point_s = _time_s(narrow) / narrow.points, _time_s(wide) / wide.points
    periods = (narrow_point_s - wide_point_s) / (1 / narrow.rbw_hz - 1 / wide.rbw_hz)
    return SweepRate(
        shortest_s=_time_s(stated(replace(many, points=2, rbw_hz=can.rbw_hz[-1]))),
        k=0.0,
        point_periods=periods,
        point_s=max(wide_point_s - periods / wide.rbw_hz, 0.0),
    )


def _whole_band(can: ReceiverAbilities) -> Sweep:
    return Sweep(_START_HZ, min(_STOP_HZ, can.high_hz), 501, 10e3)


def _time_s(sweep: Sweep) -> float:
    assert sweep.time_s
    return sweep.time_s


def _k(sweep: Sweep) -> float:
    return _time_s(sweep) * sweep.rbw_hz**2 / sweep.span_hz
