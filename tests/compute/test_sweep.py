"""Solving at few frequencies, on curves whose true values are known."""

import numpy as np
import pytest

from siterack.compute.wires.sweep import Sample, sweep

FREQUENCY_HZ = np.linspace(500e6, 700e6, 2001)


def swept(values_db, phases):
    solved = []

    def solve(index):
        solved.append(index)
        return Sample((values_db[index],), (phases[index],))

    return sweep(FREQUENCY_HZ, solve)[:, 0], solved


def test_a_smooth_curve_is_solved_at_few_frequencies_and_none_twice():
    true_db = np.sin(FREQUENCY_HZ / 30e6)
    found_db, solved = swept(true_db, 0 * true_db)
    assert found_db == pytest.approx(true_db, abs=0.015)
    assert len(set(solved)) == len(solved) < 50


@pytest.mark.parametrize("centre_hz", np.random.default_rng(1).uniform(500e6, 700e6, 10).round(-4))
def test_a_resonance_too_narrow_to_show_in_its_neighbours_is_found(centre_hz):
    detuning = (FREQUENCY_HZ - centre_hz) / 0.1e6
    true_db = -10 / (1 + detuning**2)
    found_db, solved = swept(true_db, np.arctan(detuning))
    assert found_db == pytest.approx(true_db, abs=0.05)
    assert len(solved) < 100
