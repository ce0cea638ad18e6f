"""The names under which an emission test's steps are stored. They must never change."""

from collections.abc import Iterable
from dataclasses import dataclass

from siterack.protocol.base import Polarization


@dataclass(frozen=True)
class Keys:
    """Of one search in one band. The first search in the lowest band has no prefix."""

    prefix: str = ""

    @classmethod
    def of_band(cls, index: int) -> "Keys":
        return cls(f"band-{index + 1}/" if index else "")

    @property
    def second_look(self) -> "Keys":
        return Keys(f"{self.prefix}second-look/")

    def ambient(self, polarization: Polarization, again: bool = False) -> str:
        return f"{self.prefix}{'ambient-again' if again else 'ambient'}@{polarization}"

    def turn(self, polarization: Polarization, height_m: float, top_hz: float | None = None) -> str:
        return f"{self.prefix}prescan@{polarization}@{height_m:g}" + (f"@{top_hz:.0f}" if top_hz else "")

    def turns(self, finished: Iterable[str], polarization: Polarization) -> list[str]:
        return [key for key in finished if key.startswith(f"{self.prefix}prescan@{polarization}@")]

    @property
    def peaks(self) -> str:
        return f"{self.prefix}peaks"

    def height_scan(self, polarization: Polarization, angle_deg: float) -> str:
        return f"{self.prefix}heights@{polarization}@{angle_deg:g}"

    @property
    def lobes(self) -> str:
        return f"{self.prefix}lobes"

    def final(self, polarization: Polarization, frequency_hz: float, rank: int = 0) -> str:
        """`rank` is 0 for an emission's most promising lobe."""
        return f"{self.prefix}final@{polarization}@{frequency_hz:.0f}" + (f"@{rank + 1}" if rank else "")

    @property
    def watches(self) -> str:
        return f"{self.prefix}watches"

    def watch(self, polarization: Polarization, frequency_hz: float) -> str:
        return f"{self.prefix}watch@{polarization}@{frequency_hz:.0f}"

    @property
    def suspects(self) -> str:
        return f"{self.prefix}suspects"

    @property
    def path(self) -> str:
        return f"{self.prefix}path"
