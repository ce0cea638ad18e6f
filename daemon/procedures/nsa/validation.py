"""What a site validation consists of: its bands, the placements of each band's pair, and the tables for each."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from siterack.compute.base import Floats
from siterack.daemon.procedures.attenuation import correction
from siterack.daemon.procedures.attenuation.antenna import Antenna, require_distinct
from siterack.daemon.procedures.attenuation.scans import Placement, Scan, back_and_forth, scans_for
from siterack.daemon.procedures.inputs import Inputs, Need, Refused, require_cover, values_db
from siterack.protocol.base import Position
from siterack.protocol.specs import NsaSpec
from siterack.protocol.specs.attenuation import NsaBand
from siterack.protocol.tables import Table

_VOLUME_HEIGHTS_M = {"H": [1.0, 2.0], "V": [1.0, 1.5]}
_FREE_SPACE_HEIGHTS_M = [1.0, 1.5, 2.0]


@dataclass(frozen=True)
class Comparison:
    """One pair in one geometry, and what its site attenuation is compared by."""

    placement: Placement
    scans: list[Scan]
    factors: list[Table]
    """Of both antennas; none by the reference site method."""
    coupling: Table | None
    reference: Table | None

    @property
    def tables(self) -> list[Table]:
        return [table for table in (*self.factors, self.coupling, self.reference) if table]

    @property
    def share_to_correct(self) -> float:
        """How much of ΔAF_TOT no table accounts for."""
        return 0.0 if self.coupling or self.reference else correction.share_to_correct(self.factors)

    @property
    def is_modelled(self) -> bool:
        return bool(self.share_to_correct and self.placement.tx.shape and self.placement.rx.shape)


class Validation:
    def __init__(self, inputs: Inputs) -> None:
        self._inputs, self._spec = inputs, inputs.spec_as(NsaSpec)
        self.bands = [self._comparisons(band, frequency_hz) for band, frequency_hz in _used_bands(self._spec)]
        """For each band, its comparisons, which are in the same order of geometries in all."""
        self.comparisons = {each.placement: each for band in self.bands for each in band}

    @property
    def scans(self) -> list[Scan]:
        """Antennas are changed once a band and dipoles retuned once a frequency, with the stand left as it is."""
        rounds: list[Sequence[Scan]] = []
        for band in self.bands:
            rounds += zip(*(comparison.scans for comparison in band), strict=True)
        return back_and_forth(rounds)

    @property
    def pair_models(self) -> list[correction.PairModel]:
        models: list[correction.PairModel] = []
        for comparison in self.comparisons.values():
            if comparison.is_modelled:
                models += map(correction.PairModel.of, comparison.scans)
        return list(dict.fromkeys(models))

    def check_tables(self) -> None:
        """Refuse what the tables and shapes do not allow."""
        for comparison in self.comparisons.values():
            frequency_hz = [hz for scan in comparison.scans for hz in scan.frequency_hz]
            for table in comparison.tables:
                require_cover(table, frequency_hz)
        for model in self.pair_models:
            model.check()

    def check_antennas(self) -> None:
        for first, *_ in self.bands:
            require_distinct([first.placement.tx, first.placement.rx])
        named: set[str] = set()
        for band in bands_of(self._spec):
            named |= {_name(band.tx_antenna), _name(band.rx_antenna)}
        if strangers := sorted(set(self._spec.shapes) - named):
            raise Refused(
                f"shapes names {strangers[0]!r}, which is not among the job's antennas",
                f"Use only {', '.join(sorted(named))}.",
            )

    def ideal_db(self, scan: Scan) -> Floats:
        """The site attenuation with no deviation, as far as it is known without the wire model."""
        comparison, frequency_hz = self.comparisons[scan.placement], np.array(scan.frequency_hz)
        listed_db: Floats = np.sum([values_db(table, frequency_hz) for table in comparison.tables], axis=0)
        return listed_db if comparison.reference else listed_db + scan.ideal_nsa_db

    def _comparisons(self, band: NsaBand, frequency_hz: list[float]) -> list[Comparison]:
        inputs, comparisons = self._inputs, []
        for placement in self._placements(self._antenna(band.tx_antenna), self._antenna(band.rx_antenna)):
            geometry, scans = (
                (placement.polarization, placement.tx_height_m),
                scans_for(placement, frequency_hz, inputs),
            )
            if band.reference:
                reference = inputs.fitting("reference", band.reference, *geometry)
                comparisons.append(Comparison(placement, scans, [], None, reference))
            else:
                factors = [inputs.factors(antenna, *geometry) for antenna in (band.tx_antenna, band.rx_antenna)]
                coupling = correction.laboratory_table(inputs, band.coupling, placement)
                comparisons.append(Comparison(placement, scans, factors, coupling, None))
        return comparisons

    def _antenna(self, reference: str) -> Antenna:
        name = _name(reference)
        return Antenna.described(name, [self._inputs.find("antenna", reference)], self._spec.shapes.get(name))

    def _placements(self, tx: Antenna, rx: Antenna) -> list[Placement]:
        """Each costs the operator a trip. The stand moves least often, and the mast turns once at each position."""
        spec, placements = self._spec, []
        polarizations = list(dict.fromkeys(spec.polarizations))
        positions: list[Position] = spec.positions if spec.volume else ["centre"]
        for position in dict.fromkeys(positions):
            for polarization in polarizations:
                usual_m = _FREE_SPACE_HEIGHTS_M if self._inputs.site.kind == "far" else _VOLUME_HEIGHTS_M[polarization]
                heights_m = spec.volume_heights_m.get(polarization, usual_m) if spec.volume else [spec.tx_height_m]
                placements += [Placement(tx, rx, polarization, height_m, position) for height_m in heights_m]
            polarizations.reverse()
        return list(dict.fromkeys(placements))


def needs(spec: NsaSpec) -> list[Need]:
    found = []
    for band, _ in _used_bands(spec):
        for antenna in (band.tx_antenna, band.rx_antenna):
            found.append(Need(kind="antenna", reference=antenna, optional=bool(band.reference)))
        found += [Need(kind="coupling", reference=reference) for reference in band.coupling]
        found += [Need(kind="reference", reference=reference) for reference in band.reference]
    return found


def bands_of(spec: NsaSpec) -> list[NsaBand]:
    """A job with one pair has one band."""
    if spec.bands:
        return spec.bands
    if not (spec.tx_antenna and spec.rx_antenna):
        raise Refused(
            "The job does not name both antennas", "Give tx_antenna and rx_antenna, or bands, or set [defaults.nsa]."
        )
    pair: dict[str, Any] = {"tx_antenna": spec.tx_antenna, "rx_antenna": spec.rx_antenna}
    return [NsaBand.model_construct(stop_hz=np.inf, coupling=spec.coupling, reference=spec.reference, **pair)]


def _used_bands(spec: NsaSpec) -> list[tuple[NsaBand, list[float]]]:
    """Each band that has any of the job's frequencies, with those."""
    left_hz, used = spec.wanted_hz(), []
    for band in bands_of(spec):
        count = int(np.searchsorted(left_hz, band.stop_hz, "right"))
        if count:
            used.append((band, left_hz[:count]))
        left_hz = left_hz[count:]
    if left_hz:
        raise Refused(
            f"{left_hz[0] / 1e6:g} MHz lies above the last band, which stops at {spec.bands[-1].stop_hz / 1e6:g} MHz",
            "Raise that band's stop_hz, add a band, or choose other frequencies.",
        )
    return used


def _name(reference: str) -> str:
    return reference.partition("@")[0]
