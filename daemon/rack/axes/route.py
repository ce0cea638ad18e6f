"""The order of rising and turning that keeps the antenna inside the limits, and off the ground, all the way."""

from dataclasses import dataclass

from siterack.daemon.config import Limits
from siterack.daemon.rack import limits
from siterack.drivers.roles.axes import Span
from siterack.protocol.base import Polarization

Leg = float | Polarization
"""A height to go to, or a polarisation to turn to. Each begins once the one before has come to rest."""


@dataclass(frozen=True)
class Router:
    site: Limits
    size_m: float
    offset_m: float = 0.0
    """How far the antenna drops as it turns vertical."""
    tolerance_m: float = 0.0
    resolution_m: float = 0.0

    def legs(self, start_m: float, start: Polarization | None, end_m: float, end: Polarization | None) -> list[Leg]:
        """`start_m` is NaN for a mast that does not stand at a known height. `end` is None to stay as it is."""
        self.check_end(end_m, end or start)
        if end is None or end == start:
            return [end_m]
        may_turn = self._turning_heights(start, end)
        if may_turn.holds(start_m, limits.ROUNDING_M):
            return [end, end_m]
        # It must be inside wherever it comes to rest, which is up to the tolerance from where it is sent.
        margin_m = min(self.tolerance_m, (may_turn.high - may_turn.low) / 2)
        inside = Span(may_turn.low + margin_m, may_turn.high - margin_m)
        return [round(inside.nearest(end_m - self.jump_m(start, end)), 6), end, end_m]

    def check_end(self, height_m: float, polarization: Polarization | None) -> None:
        """An antenna whose polarisation is unknown may be vertical."""
        limits.check_height(self.site, height_m, polarization or "V")
        if polarization != "H":
            limits.check_clearance(self.site, self.size_m, height_m)

    def jump_m(self, start: Polarization | None, end: Polarization) -> float:
        """How much higher the antenna is after a turn than before it."""
        if start in (None, end):
            return 0.0
        return -self.offset_m if end == "V" else self.offset_m

    def _turning_heights(self, start: Polarization | None, end: Polarization) -> Span:
        """The heights at which a turn may begin: those before it and after it must both be allowed, and clear."""
        jump_m = self.jump_m(start, end)
        before = Span(*limits.heights_m(self.site, start or "V"))
        low_m, high_m = limits.heights_m(self.site, end)
        after = Span(low_m - jump_m, high_m - jump_m)
        unseen_m = self.resolution_m / 2 if self.resolution_m / 2 > limits.ROUNDING_M else 0.0
        clear = Span(limits.clear_height_m(self.site, self.size_m) - min(jump_m, 0.0) + unseen_m, before.high)
        heights = before.within(after).within(clear)
        if heights.low > heights.high + 1e-9:
            raise limits.LimitError(
                f"There is no height inside the mast's limits at which a {self.size_m:g} m antenna can turn",
                "Widen limits.height_m, or mount the antenna in the other polarisation by hand.",
            )
        return heights
