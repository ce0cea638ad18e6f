"""What any measurement between two facing antennas must show before it can pass, each with its evidence."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from siterack.compute.base import Floats
from siterack.daemon.procedures.free_space.levels import Direct, Flags, PathCheck
from siterack.protocol.results import Shown
from siterack.protocol.specs.free_space import FacingSpec


@dataclass(frozen=True)
class Quality:
    """How well one pair of antennas, or one line of positions, was read. Every array runs along frequency."""

    title: str
    check: PathCheck
    signal_db: Floats
    """How far the weakest reading stood above ambient and noise."""
    overloaded: Flags


@dataclass(frozen=True)
class Findings:
    spec: FacingSpec
    direct: Direct
    qualities: Sequence[Quality]

    def where(self, flags: Sequence[Flags]) -> str:
        """With flags for each of `qualities`: such as "3 points (1200 to 1300 MHz; front, horizontal)"."""
        flagged_mhz = np.array(self.spec.wanted_hz())[np.any(flags, axis=0)] / 1e6
        span = f"{flagged_mhz[0]:g}" + (f" to {flagged_mhz[-1]:g}" if len(flagged_mhz) > 1 else "")
        titles = [quality.title for quality, flagged in zip(self.qualities, flags, strict=True) if flagged.any()]
        others = f", and {len(titles) - 1} more" if len(titles) > 1 else ""
        return f"{np.sum(flags):,} of {np.size(flags):,} points ({span} MHz; {titles[0]}{others})"

    def reasons(self, quality: Quality) -> list[str | None]:
        """For each frequency, the first thing that is wrong with its readings."""
        doubts = {
            "receiver overloaded": quality.overloaded | self.direct.overloaded,
            "hardly any signal arrived": np.full(len(quality.signal_db), quality.check.is_dead(self.spec)),
            "the level did not fall with the antenna turned": quality.check.ignores_the_turn(self.spec),
            "too close to ambient or noise": quality.signal_db < self.spec.min_signal_db,
            "the direct readings differ": np.abs(self.direct.drift_db) > self.spec.max_drift_db,
        }
        return first_reasons(doubts)


def first_reasons(doubts: dict[str, Flags]) -> list[str | None]:
    """For each frequency, the first of the doubts that applies."""
    first = np.select(list(doubts.values()), list(doubts), default="")
    return [reason or None for reason in first.tolist()]


def path_was_alive(found: Findings) -> Shown:
    spec, checks = found.spec, [quality.check for quality in found.qualities]
    silent = [quality.title for quality in found.qualities if quality.check.is_dead(spec)]
    unturned = [check.ignores_the_turn(spec) for check in checks]
    if silent:
        evidence = f"Hardly any signal arrived ({silent[0]}). Check that both antennas are connected."
    elif np.any(unturned):
        evidence = (
            f"At {found.where(unturned)} the level fell by less than {spec.min_cross_polar_db:g} dB with the receive "
            "antenna turned across. Check both antennas' polarisation and connectors, and that the cables do not leak."
        )
    else:
        least_db = min(check.cross_polar_db[check.signal_db >= spec.min_signal_db].min() for check in checks)
        gains_dbi = min(np.median(check.gains_dbi) for check in checks)
        evidence = (
            f"The two antennas together typically had a gain of at least {gains_dbi:.1f} dBi. With the receive "
            f"antenna turned across, the level always fell by {least_db:.1f} dB or more."
        )
    claim = "The signal came through the antennas, in the right polarisation"
    return Shown(name="path-alive", claim=claim, shown=not (silent or np.any(unturned)), evidence=evidence)


def above_noise_and_ambient(found: Findings) -> Shown:
    needed_db = found.spec.min_signal_db
    weak = [quality.signal_db < needed_db for quality in found.qualities]
    least_db = min(quality.signal_db.min() for quality in found.qualities)
    evidence = f"The signal stood at least {least_db:.1f} dB above both; {needed_db:g} dB is required."
    if np.any(weak):
        evidence = (
            f"At {found.where(weak)} the signal stood less than {needed_db:g} dB above ambient or noise. "
            "Raise source_dbm or wanted_signal_db, or avoid the frequency of an ambient signal."
        )
    claim = "The signal stood above noise and ambient"
    return Shown(name="above-noise", claim=claim, shown=not np.any(weak), evidence=evidence)


def no_overload(found: Findings) -> Shown:
    overloaded = [quality.overloaded | found.direct.overloaded for quality in found.qualities]
    evidence = "No reading showed overload or compression, not even of the joined cables."
    if np.any(overloaded):
        evidence = f"The receiver was overloaded at {found.where(overloaded)}. Raise attenuation_db."
    claim = "The receiver was not overloaded"
    return Shown(name="no-overload", claim=claim, shown=not np.any(overloaded), evidence=evidence)


def no_drift(found: Findings) -> Shown:
    drift_db, most_db = float(np.abs(found.direct.drift_db).max()), found.spec.max_drift_db
    advice = " Let the instruments warm up, and check the connectors." if drift_db > most_db else ""
    evidence = f"The joined cables read up to {drift_db:.2f} dB apart before and after; {most_db:g} dB is allowed."
    claim = "The source, cables and receiver did not drift"
    return Shown(name="no-drift", claim=claim, shown=not advice, evidence=evidence + advice)
