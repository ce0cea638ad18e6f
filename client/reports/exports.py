"""A result as one table, a row a frequency, headed so that the table reader takes each curve back unchanged."""

from collections.abc import Sequence
from typing import get_args

from siterack.client.api import AnyResult
from siterack.client.files.labels import label
from siterack.protocol.base import Polarization
from siterack.protocol.results import EmissionResult, NsaResult, PathCheckResult, SsmResult

Columns = dict[str, Sequence[object]]

_JUDGED = ("site_attenuation_db", "nsa_db", "deviation_db")
_BESIDE = ("theory_db", "coupling_db", "edge_deviation_db", "peak_height_m", "verdict", "reason")
_FINAL = ("quasi_peak_dbuv_m", "peak_dbuv_m", "limit_dbuv_m", "margin_db", "reading_dbuv", "correction_db")
_FINAL_BESIDE = ("angle_deg", "height_m", "verdict", "reason")


def columns(result: AnyResult) -> Columns:
    if isinstance(result, NsaResult):
        found = _nsa(result)
    elif isinstance(result, PathCheckResult):
        found = _path_check(result)
    else:
        found = _ssm(result) if isinstance(result, SsmResult) else _emission(result)
    return found | {"data": ["simulated" if result.simulated else "measured"] * len(found["frequency_hz"])}


def warnings(result: AnyResult) -> list[str]:
    """What the table's rows cannot show."""
    if isinstance(result, SsmResult) and result.verdict == "fail":
        return [f"Job {result.id} failed, so its factors should not be used. {result.summary}"]
    if isinstance(result, EmissionResult) and not result.finals:
        return [f"Job {result.id} has no final readings, so its table has no rows. {result.summary}"]
    return []


def _nsa(result: NsaResult) -> Columns:
    """An inconclusive point is left empty, so that it cannot come back as a reference site's attenuation."""
    found: Columns = {"frequency_hz": result.curves[0].frequency_hz}
    for curve in result.curves:
        prefix = f"{curve.polarization}_{curve.position}_{curve.tx_height_m:g}m"
        for name in _JUDGED:
            values = zip(getattr(curve, name), curve.reason, strict=True)
            found[f"{prefix}_{name}"] = [None if reason else value for value, reason in values]
        found |= {f"{prefix}_{name}": column for name in _BESIDE if (column := getattr(curve, name))}
    return found


def _ssm(result: SsmResult) -> Columns:
    found: Columns = {"frequency_hz": result.frequency_hz}
    for number, antenna in enumerate(result.antennas, 1):
        suffix = f"_{number}" if len(result.antennas) > 1 else ""
        bare = f"af_db{suffix}"
        named = f"{bare} ({antenna.name})"
        # A name such as "limit ±1" would give the heading another meaning.
        found[named if label(named)[1:] == label(bare)[1:] else bare] = antenna.af_db
        found[f"uncertainty_db{suffix}"] = antenna.uncertainty_db
    return found | {"reason": result.reason}


def _path_check(result: PathCheckResult) -> Columns:
    names = ("frequency_hz", "field_dbuv_m", "baseline_dbuv_m", "deviation_db", "signal_db")
    return {name: getattr(result, name) for name in names} | {"verdict": result.line_verdict, "reason": result.reason}


def _emission(result: EmissionResult) -> Columns:
    frequency_hz = sorted({final.frequency_hz for final in result.finals})
    found: Columns = {"frequency_hz": frequency_hz}
    for polarization in get_args(Polarization):
        finals = {final.frequency_hz: final for final in result.finals if final.polarization == polarization}
        for name in _FINAL + _FINAL_BESIDE if finals or not result.finals else ():
            found[f"{polarization}_{name}"] = [getattr(finals.get(hz), name, None) for hz in frequency_hz]
    return found
