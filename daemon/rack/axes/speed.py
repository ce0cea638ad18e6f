"""Which setting gives which speed: first from what the controller says, then from timing the moves."""

from bisect import bisect_left

from siterack.daemon.rack.axes.rest import Look
from siterack.drivers.roles.speeds import SLOWEST_SHARE, Speeds, SpeedScale

_AGREE = 0.06
"""Two speeds that differ by less than this share are the same speed."""
_TIMED_WITHIN = 0.04
_LEAST_TIMED_S = 0.4
_ROUNDING = 1 + 1e-6
_FIXED = 0.0
"""Stands for the one setting of a drive whose speed cannot be set."""


def agree(one: float, other: float) -> bool:
    return abs(one - other) <= _AGREE * max(one, other)


class SpeedTable:
    """`full` is the configured speed, and `top` the drive's at its highest setting, if the configuration gives it."""

    def __init__(self, full: float, top: float | None, ramp_s: float) -> None:
        self._full, self._top, self._configured_ramp_s = full, top, ramp_s
        self._timed: dict[float, float] = {}
        """The measured speed for each nominal one."""
        self.adopt(SpeedScale())

    def adopt(self, scale: SpeedScale) -> None:
        self._scale, self.is_settable = scale, bool(scale.nominal)
        self.ramp_s = scale.ramp_s or self._configured_ramp_s
        unit = (self._top or self._full) if scale.kind == "share" else 1.0
        self._nominal = {setting: speed * unit for setting, speed in scale.nominal.items()} or {_FIXED: unit}
        self._found = None if scale.found is None else scale.found * unit
        self._tabulate()

    @property
    def needs_timing(self) -> bool:
        return self._scale.kind != "reported"

    def setting_for(self, wanted: float | None) -> float:
        """Until the top speed is known, nothing is set above what was found: somebody may have had a reason for it."""
        setting = self._settings[self.speeds.full if wanted is None else self.speeds.at_most(wanted)]
        if self._found is None or self._top or self._timed or self._nominal[setting] <= self._found * _ROUNDING:
            return setting
        return self._settings[self.speeds.at_most(self._found)]

    def expected(self, setting: float) -> float:
        """Along straight lines through rest and the timed speeds, and in proportion beyond the fastest of them."""
        nominal, known = self._nominal[setting], sorted(self._timed)
        if not known:
            return round(nominal, 6)
        above = bisect_left(known, nominal)
        if above in (0, len(known)):
            nearest = known[min(above, len(known) - 1)]
            return round(nominal * self._timed[nearest] / nearest, 6)
        low, high = known[above - 1], known[above]
        share = (nominal - low) / (high - low)
        return round(self._timed[low] + share * (self._timed[high] - self._timed[low]), 6)

    def learn(self, setting: float, measured: float) -> None:
        """A speed that is as expected changes no figure, so that plans stay the same from one job to the next."""
        expected = self.expected(setting)
        self._timed[self._nominal[setting]] = expected if agree(measured, expected) else measured
        self._tabulate()

    def _tabulate(self) -> None:
        settings = {self.expected(setting): setting for setting in sorted(self._nominal, reverse=True)}
        allowed = [speed for speed, setting in settings.items() if self._is_allowed(speed, setting)]
        choices = sorted(allowed) or [min(settings)]
        self._settings, self.speeds = settings, Speeds(tuple(choices), self.ramp_s, self._scale.delay_s)

    def _is_allowed(self, speed: float, setting: float) -> bool:
        if speed > self._full * _ROUNDING:
            return False
        if self._scale.kind != "commanded":
            return True
        # Nothing says what this drive can do, so no timing may lead to a command for more than full speed.
        least_meant = self._nominal[setting] / self._scale.may_be_slower_by
        return (
            least_meant <= self._full * _ROUNDING and self._nominal[setting] >= SLOWEST_SHARE * self._full / _ROUNDING
        )


class Stopwatch:
    """Times an axis that cruises: two stretches in a row, each long enough to be sure of, must agree."""

    def __init__(self, resolution: float) -> None:
        self._resolution = resolution
        self._start: Look | None = None
        self._speed: float | None = None

    def see(self, look: Look) -> float | None:
        start = self._start
        if start is None:
            self._start = look
            return None
        distance, elapsed_s = abs(look.position - start.position), _middle_s(look) - _middle_s(start)
        if not distance or elapsed_s < _LEAST_TIMED_S:
            return None
        if (_width_s(start) + _width_s(look)) / 2 / elapsed_s + self._resolution / distance > _TIMED_WITHIN:
            if _width_s(start) > max(4 * _width_s(look), _TIMED_WITHIN * elapsed_s):  # One slow reply.
                self._start = look
            return None
        before, speed = self._speed, distance / elapsed_s
        self._start, self._speed = look, speed
        return (before + speed) / 2 if before and agree(before, speed) else None


def _middle_s(look: Look) -> float:
    return (look.asked_s + look.answered_s) / 2


def _width_s(look: Look) -> float:
    return look.answered_s - look.asked_s


class Cruise:
    """The speed of one move: the setting that it was given, and its timing."""

    def __init__(self, table: SpeedTable, wanted: float | None, resolution: float, began_s: float) -> None:
        self.setting = table.setting_for(wanted)
        self._table, self._wanted, self._resolution = table, wanted, resolution
        self._up_to_speed_s = began_s + table.ramp_s
        self._stopwatch = Stopwatch(resolution) if table.needs_timing else None
        self._surprise: float | None = None

    def see(self, look: Look, distance_left: float) -> bool:
        """Returns True if `setting` must now be sent to the controller."""
        table = self._table
        if not self._stopwatch or look.asked_s < self._up_to_speed_s:
            return False
        measured = self._stopwatch.see(look)
        if measured is None or distance_left < measured * table.ramp_s:
            return False
        if not agree(measured, table.expected(self.setting)) and not (
            self._surprise and agree(measured, self._surprise)
        ):
            # The front panel may have changed it: set it again, and believe only a second timing.
            self._surprise, self._stopwatch = measured, Stopwatch(self._resolution)
            return True
        table.learn(self.setting, measured)
        self._stopwatch = None  # A controller may keep a new setting for the next move, so this one tells no more.
        before, self.setting = self.setting, table.setting_for(self._wanted)
        return self.setting != before
