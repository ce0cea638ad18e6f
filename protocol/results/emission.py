"""The result of a radiated emission test."""

from typing import Literal

from pydantic import Field

from siterack.protocol.base import Polarization, Reply, Series, Verdict
from siterack.protocol.results.base import JobResult


class Spectrum(Reply):
    """The prescan's largest peak field in one polarisation, with the equipment on and off, in dBµV/m."""

    polarization: Polarization
    frequency_hz: list[float]
    peak_dbuv_m: Series
    ambient_dbuv_m: Series
    limit_dbuv_m: Series


class Final(Reply):
    """One emission, maximised in angle and height."""

    frequency_hz: float
    polarization: Polarization
    angle_deg: float
    height_m: float
    reading_dbuv: float | None
    correction_db: float | None
    """Antenna factor, plus cables and pad, less the preamplifier's gain."""
    peak_dbuv_m: float | None
    quasi_peak_dbuv_m: float | None
    limit_dbuv_m: float | None
    margin_db: float | None
    """The limit less the quasi-peak field: positive is below the limit."""
    verdict: Verdict
    reason: str | None
    pattern_angle_deg: list[float]
    pattern_dbuv_m: list[float]


class EmissionResult(JobResult):
    """A radiated emission test."""

    kind: Literal["emission"] = "emission"
    limit: str
    """The limit lines' names."""
    decision_rule: str
    """The rule that was applied, in a sentence."""
    spectra: list[Spectrum]
    finals: list[Final]
    masked_hz: list[tuple[float, float]] = Field([])
    """The ranges in which an emission over the limit could have stayed hidden."""
