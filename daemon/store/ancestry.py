"""Where tables come from. Every curve that a job measured is kept, so that a copy of it is known for what it is."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from siterack.daemon.store.database import Database
from siterack.protocol.base import Series
from siterack.protocol.tables import Ancestry, Origin, Table, TableInfo

_SITE_MARK = re.compile(r"the site “(.{1,120}?)” \[([0-9A-F]{8})\]")
_MOST_ENTRIES = 200
_LONGEST_DERIVATION = 1000
_ROWS_TO_AGREE = {1: 10, 2: 3, 3: 2, 4: 1}
"""By the decimals that a copy kept: how many rows must agree before chance is ruled out."""
_SHARE_TO_AGREE = {1: 1.0, 2: 0.9, 3: 0.5, 4: 0.5}
"""And what share of the rows that both have: a copy may have been touched up."""


@dataclass(frozen=True)
class Curve:
    kind: str
    frequency_hz: Sequence[float]
    value_db: Series


def of_job(job: Origin, parents: Sequence[TableInfo]) -> Ancestry:
    """The ancestry of what a job makes from these tables."""
    origins = [job]
    for parent in parents:
        origins += parent.ancestry.origins if parent.ancestry else []
    return Ancestry(origins=_distinct(origins), parents=[parent.title for parent in parents][:_MOST_ENTRIES])


def stamped(table: Table, ancestry: Ancestry) -> Table:
    """The derivation names the sites too, since a program of the first release copies only that."""
    derivation = table.derivation
    for site, site_id in dict.fromkeys((origin.site, origin.site_id) for origin in ancestry.origins):
        longer = f"{derivation}; from the site “{site}” [{site_id}]"
        if site_id and len(longer) <= _LONGEST_DERIVATION:
            derivation = longer
    return table.model_copy(update={"ancestry": ancestry, "derivation": derivation})


def measured_curves(result: Mapping[str, Any]) -> Iterator[Curve]:
    """What an export of a result could bring back as a table. The result is plain JSON, of any release."""
    for antenna in result.get("antennas", []) if result["kind"] in ("ssm", "free-space") else []:
        yield Curve("antenna", result["frequency_hz"], antenna["af_db"])
    for scan in [*result.get("curves", []), *result.get("pairs", [])]:
        if "site_attenuation_db" in scan:
            yield Curve("reference", scan["frequency_hz"], scan["site_attenuation_db"])
        if "deviation_db" in scan:
            yield Curve("coupling", scan["frequency_hz"], scan["deviation_db"])


class KnownCurves:
    """They outlast the pruning of their jobs."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def add(self, curves: Iterable[Curve], ancestry: Ancestry, simulated: bool) -> None:
        for curve in curves:
            rows = np.array([curve.frequency_hz, curve.value_db], dtype=np.float64)
            rows = rows[:, np.isfinite(rows[1])]
            if rows.size:
                self._database.run(
                    "INSERT INTO curves VALUES (?, ?, ?, ?)",
                    (_family(curve.kind), ancestry.model_dump_json(), simulated, rows.tobytes()),
                )

    def recognise(self, table: Table) -> Table:
        """The table with all the ancestry that it states, that its derivation names, or that its values betray."""
        found = [table.ancestry] if table.ancestry else []
        simulated = table.simulated
        for ancestry, is_simulated in [*self._with_same_derivation(table), *self._with_same_values(table)]:
            found.append(ancestry)
            simulated = simulated or is_simulated
        origins = [origin for ancestry in found for origin in ancestry.origins]
        for site, site_id in _SITE_MARK.findall(table.derivation):
            if all(origin.site_id != site_id for origin in origins):
                origins.append(Origin(site=site, site_id=site_id))
        if not origins:
            return table
        whole = Ancestry(origins=_distinct(origins), parents=found[0].parents if found else [])
        return table.model_copy(update={"ancestry": whole, "simulated": simulated})

    def _with_same_values(self, table: Table) -> Iterator[tuple[Ancestry, bool]]:
        given = np.array([table.frequency_hz, table.value_db], dtype=np.float64)
        given_hz, given_db = given[:, np.isfinite(given[1])]
        if len(given_db) > 1 and not np.ptp(given_db):  # Nobody measures a constant.
            return
        decimals = next((count for count in (1, 2, 3) if np.allclose(given_db, given_db.round(count), 0, 1e-7)), 4)
        for row in self._database.run("SELECT * FROM curves WHERE kind = ?", (_family(table.kind),)):
            known_hz, known_db = np.frombuffer(row["rows"]).reshape(2, -1)
            _, ours, theirs = np.intersect1d(given_hz.round(-2), known_hz.round(-2), return_indices=True)
            agreeing = np.count_nonzero(np.abs(given_db[ours] - known_db[theirs]) <= 0.51 * 10.0**-decimals)
            if agreeing >= max(_ROWS_TO_AGREE[decimals], _SHARE_TO_AGREE[decimals] * len(ours)):
                yield Ancestry.model_validate_json(row["ancestry"]), bool(row["simulated"])

    def _with_same_derivation(self, table: Table) -> Iterator[tuple[Ancestry, bool]]:
        """A copy whose values were edited. The first release's derivations name a job but no site."""
        if not table.derivation:
            return
        rows = self._database.run("SELECT info FROM library WHERE json_extract(info, '$.ancestry') IS NOT NULL")
        for (text,) in rows:
            if json.loads(text)["derivation"] == table.derivation:
                info = TableInfo.model_validate_json(text)
                if info.ancestry and info.calibrated_on == table.calibrated_on:
                    yield info.ancestry, info.simulated


def _family(kind: str) -> str:
    return "antenna" if kind == "maker" else kind


def _distinct(origins: Sequence[Origin]) -> list[Origin]:
    """If they are too many to list, each site still keeps one."""
    distinct = list(dict.fromkeys(origins))
    if len(distinct) > _MOST_ENTRIES:
        first_of_site: dict[tuple[str, str], Origin] = {}
        for origin in distinct:
            first_of_site.setdefault((origin.site, origin.site_id), origin)
        distinct = list(dict.fromkeys([*first_of_site.values(), *distinct]))
    return distinct[:_MOST_ENTRIES]
