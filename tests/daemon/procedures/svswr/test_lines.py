"""Which lines a volume needs, and what noise and an antenna that stands still can and cannot do to one."""

import math
from itertools import pairwise, permutations

import numpy as np
import pytest

from siterack.compute.readings import svswr
from siterack.daemon.procedures.free_space.levels import Levels
from siterack.daemon.procedures.svswr.lines import needed_locations
from siterack.daemon.procedures.svswr.movement import Move
from siterack.daemon.rack.setup import Setup
from siterack.protocol.specs import SvswrSpec
from siterack.protocol.specs.svswr import OFFSETS_M


@pytest.mark.parametrize(
    ("diameter_m", "height_m", "expected"),
    [(1.5, 0.9, "left front right"), (1.5, 1.0, "left front top right"), (1.6, 2.0, "left centre front top right")],
)
def test_a_wide_volume_needs_the_centre_and_a_tall_one_the_top(diameter_m, height_m, expected):
    assert needed_locations(SvswrSpec(volume_diameter_m=diameter_m, volume_height_m=height_m)) == expected.split()


@pytest.mark.parametrize("diameter_m", [0.5, 1.5, 1.6, 3.0, 5.0])
def test_no_other_order_of_the_lines_is_a_shorter_walk(diameter_m):
    radius_m = diameter_m / 2
    places_m = {"left": (-radius_m, 0), "right": (radius_m, 0), "centre": (0, 0)}
    places_m["front"] = places_m["top"] = (0, radius_m)

    def walk_m(order):
        return sum(math.dist(places_m[here], places_m[there]) for here, there in pairwise(order))

    order = needed_locations(SvswrSpec(volume_diameter_m=diameter_m, volume_height_m=2.0))
    assert walk_m(order) == pytest.approx(min(map(walk_m, permutations(order))))


def test_the_bounds_hold_the_true_value_whatever_the_phase_of_an_unwanted_signal():
    random = np.random.default_rng(1)
    true_uv, unwanted_uv = random.uniform(1, 10, (6, 5000)), random.uniform(0.01, 3, 5000)
    read_db = 20 * np.log10(np.abs(true_uv + unwanted_uv * np.exp(2j * np.pi * random.random((6, 5000)))))
    bounds = svswr.bounds(read_db, 20 * np.log10(unwanted_uv), 3.0, OFFSETS_M)
    true_db = svswr.svswr_db(20 * np.log10(true_uv), 3.0, OFFSETS_M)
    assert np.all((bounds.least_db <= true_db) & (true_db <= bounds.most_db))


@pytest.mark.parametrize("count", [1, 3, 101])
@pytest.mark.parametrize("signal_db", [25, 48])
def test_noise_never_passes_for_a_move_and_hides_none_of_a_clear_signal(count, signal_db):
    random, frequency_hz = np.random.default_rng(count), np.linspace(1e9, 6e9, count).tolist()
    noise_db = 8.686 * 0.3 * 10 ** (-signal_db / 20)

    def move(offsets_m, moved):
        true_db = signal_db - moved * 20 * np.log10(1 + np.array(offsets_m) / 3)
        levels = [Levels(random.normal(each_db, noise_db, (2, count)), np.zeros(count, bool)) for each_db in true_db]
        return Move.between(offsets_m, levels, 3.0, frequency_hz, np.zeros(count))

    assert all(move((0.02, 0.10), moved=False).is_in_doubt for _ in range(30))
    if signal_db == 48 or count == 101:
        assert not any(move(step, moved=True).is_in_doubt for step in 30 * [(0.0, 0.02), (0.02, 0.10)])


def test_a_set_up_stored_without_the_newer_keys_loads_and_absorber_is_taken_off_again():
    low = Setup.from_json({"path": "equipment", "rx_antenna": "a", "distance_m": 3.0, "cables": []})
    high = Setup("equipment", rx_antenna="a", distance_m=3.0, absorber=True)
    assert high.instructions(low).startswith("Lay absorber")
    assert low.instructions(high) == "Take the absorber off the floor."
    assert "absorber" not in low.instructions(Setup("through"))
    assert "absorber off" in low.instructions(Setup("through"), absorber_lies=True)
