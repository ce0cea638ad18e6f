"""Drawing the sources of a piece of equipment at random: plain ones, or those that a search easily gets wrong."""

from typing import Any

import numpy as np

from siterack.drivers.sim.radio.fields import Dipoles
from siterack.drivers.sim.radio.scenario import Ambient, Emitter, Equipment, Lobe, Setup, Trait
from siterack.drivers.sim.radio.truth import Survey, quasi_peak_weight

LIMIT_STEP_HZ = 230e6


def limit_dbuv_m(frequency_hz: float) -> float:
    """CISPR 32 class B at 10 m."""
    return 30.0 if frequency_hz <= LIMIT_STEP_HZ else 37.0


def draw(equipment: Equipment, ambients: list[Ambient]) -> list[Emitter]:
    """The equipment's sources. They depend on no site, so that one piece can be measured on several."""
    emitters = equipment.sources
    if emitters is None:
        emitters = sorted(_Draw(equipment, ambients).emitters(), key=lambda emitter: emitter.frequency_hz)
    if equipment.worst_over_limit_db is None or not emitters:
        return emitters
    return _raised(emitters, equipment.worst_over_limit_db - _worst_over_limit_db(emitters))


class _Draw:
    def __init__(self, equipment: Equipment, ambients: list[Ambient]) -> None:
        self._equipment = equipment
        self._random = np.random.default_rng(equipment.seed)
        self._taken_hz = {ambient.frequency_hz: ambient.bandwidth_hz / 2 for ambient in ambients}
        """Half the width of what lies at each frequency."""
        self._traits = list(equipment.usable_traits)
        if equipment.awkward:
            self._taken_hz[LIMIT_STEP_HZ] = 0.5e6

    def emitters(self) -> list[Emitter]:
        equipment, emitters = self._equipment, []
        for number in range(equipment.count):
            frequency_hz = self._free_frequency_hz()
            over_db = self._random.uniform(min(equipment.over_limit_db), max(equipment.over_limit_db))
            if (worst_db := equipment.worst_over_limit_db) is not None:
                over_db = min(over_db, worst_db) if number else worst_db
            if equipment.awkward:
                group = self._awkward(frequency_hz)
                emitters += _raised(group, over_db - _worst_over_limit_db(group))
            else:
                emitter = self._plain(frequency_hz)
                emitters += _raised([emitter], over_db - _roughly_over_limit_db(emitter))
        return emitters

    def _free_frequency_hz(self) -> float:
        for _ in range(1000):
            frequency_hz = round(self._log_uniform(*self._equipment.band_hz), -3)
            gaps_hz = [abs(frequency_hz - centre_hz) - half_hz for centre_hz, half_hz in self._taken_hz.items()]
            if min(gaps_hz) >= self._equipment.spacing_hz:
                self._taken_hz[frequency_hz] = 0.0
                return frequency_hz
        raise ValueError("no room for the equipment's sources: lower its count or spacing_hz, or widen its band_hz")

    def _plain(self, frequency_hz: float) -> Emitter:
        random = self._random
        directive = frequency_hz > 200e6 and random.random() < 0.6
        return Emitter(
            frequency_hz=frequency_hz,
            kind="electric" if random.random() < 0.6 else "magnetic",
            axis=tuple(random.normal(size=3)),
            offset_m=tuple(random.uniform((-0.3, -0.1, -0.3), (0.3, 0.3, 0.3))),
            lobe_deg=random.uniform(0, 360) if directive else None,
            lobe_width_deg=random.uniform(50, 120),
            repetition_hz=self._pulse_rate_hz() if random.random() < 0.3 else None,
        )

    def _awkward(self, frequency_hz: float) -> list[Emitter]:
        """One or two sources with one of the traits."""
        random = self._random
        trait = self._traits[random.integers(len(self._traits))]

        def source(at_hz: float = frequency_hz, **more: Any) -> Emitter:
            return self._plain(at_hz).model_copy(update={"repetition_hz": None, "trait": trait} | more)

        if trait == "neighbours":
            rate_hz = self._pulse_rate_hz() if random.random() < 0.5 else None
            gap_hz = round(random.choice([-1, 1]) * random.uniform(20e3, 300e3), -3)
            return self._rivals(source(), source(frequency_hz + gap_hz, repetition_hz=rate_hz))
        if trait == "beat":
            return self._rivals(source(), source(frequency_hz + self._log_uniform(2, 10e3)))
        if trait == "lobes" and random.random() < 0.5:
            angle_deg, width_deg = random.uniform(0, 360), random.uniform(40, 90)
            first = source(lobe_deg=angle_deg, lobe_width_deg=width_deg)
            return self._rivals(first, source(lobe_deg=angle_deg + random.uniform(100, 260), lobe_width_deg=width_deg))
        if trait == "limit-step":
            self._traits = [other for other in self._traits if other != trait] or ["pulsed"]
            off_hz = random.choice([0, -random.uniform(0, 30e3), random.uniform(150e3, 400e3)])
            return [source(LIMIT_STEP_HZ + round(off_hz, -3))]
        return [source(**self._keys(trait, frequency_hz))]

    def _keys(self, trait: Trait, frequency_hz: float) -> dict[str, Any]:
        random = self._random
        match trait:
            case "broadband":
                low_hz, high_hz = self._equipment.band_hz
                room_hz = min(abs(frequency_hz - LIMIT_STEP_HZ) / 1.5, (high_hz - low_hz) / 3, frequency_hz / 5)
                width_hz = max(min(self._log_uniform(2e6, 40e6), room_hz), 120e3)
                return {"repetition_hz": self._pulse_rate_hz(), "bandwidth_hz": width_hz}
            case "lobes":
                angles_deg = random.uniform(0, 360) + np.array([0, 120, 240]) + random.uniform(-25, 25, 3)
                lobes = [
                    Lobe(angle_deg=angle_deg, width_deg=random.uniform(40, 70), level_db=random.uniform(-4, 0))
                    for angle_deg in angles_deg
                ]
                return {"lobe_deg": None, "lobes": tuple(lobes)}
            case "drift":
                drift_db, drift_hz, period_s = random.uniform((1, 5e3, 20), (4, 60e3, 120)).tolist()
                return {"drift_db": drift_db, "drift_hz": drift_hz, "drift_period_s": period_s}
            case "intermittent":
                return {"on_s": random.uniform(0.3, 2), "off_s": random.uniform(0.5, 4)}
        return {"repetition_hz": self._pulse_rate_hz()}

    def _rivals(self, one: Emitter, other: Emitter) -> list[Emitter]:
        """The two, with quasi-peak maxima within 4 dB of each other."""
        gap_db = _roughly_over_limit_db(one) - _roughly_over_limit_db(other) + self._random.uniform(-4, 4)
        return [one, *_raised([other], gap_db)]

    def _pulse_rate_hz(self) -> float:
        return self._log_uniform(self._equipment.slowest_pulse_hz, 1000)

    def _log_uniform(self, low: float, high: float) -> float:
        return float(np.clip(np.exp(self._random.uniform(np.log(low), np.log(high))), low, high))


def _raised(emitters: list[Emitter], by_db: float) -> list[Emitter]:
    return [each.model_copy(update={"strength_dbuv_m": float(each.strength_dbuv_m + by_db)}) for each in emitters]


def _roughly_over_limit_db(emitter: Emitter) -> float:
    angle_deg, height_m = np.arange(0.0, 360, 10)[:, None], np.linspace(1, 4, 16)
    fields = Dipoles([emitter]).field_uv_m(0, Setup(), True, height_m, angle_deg, emitter.frequency_hz)
    return float(20 * np.log10(np.abs(fields).max() * quasi_peak_weight(emitter)) - limit_dbuv_m(emitter.frequency_hz))


def _worst_over_limit_db(emitters: list[Emitter]) -> float:
    rows = Survey(emitters, Setup(), True, 1.0, 4.0).rows()
    return max(float(row["combined_quasi_peak_dbuv_m"]) - limit_dbuv_m(row["frequency_hz"]) for row in rows)
