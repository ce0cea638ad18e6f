"""NEC-2 (the program nec2c) as an independent check of the wire models. It builds its wires from the dimensions itself.

`python -m tests.support.nec` writes tests/data/reference/other_antennas.json anew, which takes some minutes.
"""

import math
import subprocess
import tempfile
from itertools import pairwise
from pathlib import Path

import numpy as np

SEGMENTS_PER_WAVELENGTH = 20


def _odd(count):
    return 2 * (math.ceil(count) // 2) + 1


def _wires(shape, step_m):
    """Each wire's ends as (along the elements, forward, sideways), and its segments. The first wire is fed."""
    if shape["kind"] == "dipole":
        half = shape["length_m"] / 2
        return [((-half, 0, 0), (half, 0, 0), max(21, _odd(2 * half / step_m)))]
    if shape["kind"] == "log-periodic":
        shortest, longest = shape["shortest_m"], shape["longest_m"]
        wires = []
        for length in np.geomspace(shortest, longest, shape["elements"]):
            forward = shape["mark_m"] - shape["boom_m"] * (length - shortest) / (longest - shortest)
            wires.append(((-length / 2, forward, 0), (length / 2, forward, 0), max(7, _odd(length / step_m))))
        return wires
    gap, out = shape["gap_m"] / 2, shape["diameter_m"] / 2
    ends = []
    for side in (-1, 1):
        apex, tip = (side * gap, 0, 0), (side * shape["length_m"] / 2, 0, 0)
        ends.append((apex, tip))
        for angle in np.arange(shape["wires"]) * 2 * math.pi / shape["wires"]:
            bend = (side * shape["widest_at_m"], out * math.cos(angle), out * math.sin(angle))
            ends += [(apex, bend), (bend, tip)]
    feed = ((-gap, 0, 0), (gap, 0, 0), _odd(2 * gap / step_m))
    return [feed] + [(start, end, math.ceil(math.dist(start, end) / step_m)) for start, end in ends]


class _Deck:
    def __init__(self, step_m):
        self.step_m, self.geometry, self.networks, self.segments = step_m, [], [], 0

    def add(self, shape, polarization, x_m, facing, height_m):
        """Put an antenna on the x axis, and give the number of its fed segment."""

        def placed(along, forward, sideways):
            y, z = (along, sideways) if polarization == "H" else (sideways, along)
            return f"{x_m + facing * forward:.6f} {y:.6f} {height_m + z:.6f}"

        centres = []
        for start, end, count in _wires(shape, self.step_m):
            self.geometry.append(f"GW 1 {count} {placed(*start)} {placed(*end)} {shape['radius_m']}")
            centres.append(self.segments + count // 2 + 1)
            self.segments += count
        if shape["kind"] == "log-periodic":
            for one, other in pairwise(centres):
                self.networks.append(f"TL 1 {one} 1 {other} {-shape['feeder_ohm']} 0 0 0 0 0")
        # The balun is a resistor in a network between the feed and a speck of wire far away, which is its other port.
        far_m = 2000 + 100 * self.segments
        self.geometry.append(f"GW 1 1 {far_m} 0 50 {far_m} 0.001 50 0.00001")
        self.segments += 1
        siemens = 1 / shape["balun_ohm"]
        self.networks.append(f"NT 1 {centres[0]} 1 {self.segments} {siemens} 0 {-siemens} 0 {siemens} 0")
        return self.segments

    def run(self, frequency_hz, ground, cards):
        lines = ["CE", *self.geometry, f"GE {int(ground)}", *(["GN 1"] if ground else []), *self.networks]
        lines += [f"FR 0 1 0 0 {frequency_hz / 1e6} 0", *cards, "EN", ""]
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "in").write_text("\n".join(lines))
            subprocess.run(["nec2c", "-i", "in", "-o", "out"], cwd=folder, check=True)
            return Path(folder, "out").read_text()


def _port_current_a(output, port):
    """The current that a source of next to no voltage takes from its port, which it shorts."""
    for line in output.split("ANTENNA INPUT PARAMETERS")[1].splitlines()[3:5]:
        if (words := line.split())[1] == str(port):
            return abs(complex(float(words[4]), float(words[5])))
    raise AssertionError(output)


def _step_m(frequency_hz, step_m):
    return min(step_m, 299_792_458 / frequency_hz / SEGMENTS_PER_WAVELENGTH)


def attenuation_db(frequency_hz, tx, rx, polarization, distance_m, tx_height_m, rx_height_m, ground, step_m):
    """Between two antennas at these heights."""
    deck = _Deck(_step_m(frequency_hz, step_m))
    source = deck.add(tx, polarization, 0, 1, tx_height_m)
    load = deck.add(rx, polarization, distance_m, -1, rx_height_m)
    output = deck.run(frequency_hz, ground, [f"EX 0 1 {source} 0 1 0", f"EX 0 1 {load} 0 1e-15 0", "XQ"])
    return -20 * math.log10(2 * math.sqrt(tx["balun_ohm"] * rx["balun_ohm"]) * _port_current_a(output, load))


def free_space_af_db(frequency_hz, shape, step_m):
    """By reciprocity, from the far field in front of the antenna when it transmits."""
    deck = _Deck(_step_m(frequency_hz, step_m))
    source = deck.add(shape, "V", 0, 1, 0)
    output = deck.run(frequency_hz, False, [f"EX 0 1 {source} 0 1 0", "RP 0 1 1 1000 90 0 0 0"])
    field_v = float(output.split("RADIATION PATTERNS")[1].splitlines()[5].split()[-4])
    moment_a_m = field_v / (2e-7 * math.pi * frequency_hz)
    return -20 * math.log10(moment_a_m * math.sqrt(50 * shape["balun_ohm"]))
