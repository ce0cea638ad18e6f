"""NEC-2 (the program nec2c) as an independent check of the wire models. It builds its wires from the dimensions itself.

`python -m tests.support.nec` writes tests/data/reference/other_antennas.json anew, in about a minute.
"""

import json
import math
import subprocess
import tempfile
from itertools import pairwise
from pathlib import Path

import numpy as np

from siterack.compute.base import Geometry
from siterack.compute.ideal_site import field_dbuv_m
from tests.support.site import OTHER_ANTENNAS

CAGE = {"kind": "biconical", "gap_m": 0.08, "wires": 6, "radius_m": 0.003, "balun_ohm": 50}
ARRAY = {"kind": "log-periodic", "radius_m": 0.001, "feeder_ohm": 75, "balun_ohm": 50}
SHAPES = {
    "usual-200": CAGE | {"length_m": 1.3, "diameter_m": 0.52, "widest_at_m": 0.4875, "balun_ohm": 200},
    "five-wires": CAGE | {"length_m": 1.1, "diameter_m": 0.36, "widest_at_m": 0.35, "wires": 5, "gap_m": 0.05},
    "eight-wires": CAGE | {"length_m": 1.45, "diameter_m": 0.6, "widest_at_m": 0.6, "wires": 8, "radius_m": 0.002},
    "short-boom": ARRAY | {"longest_m": 0.56, "shortest_m": 0.1, "boom_m": 0.5, "elements": 12, "mark_m": 0.1},
    "long-boom": ARRAY
    | {"longest_m": 0.8, "shortest_m": 0.11, "boom_m": 1.0, "elements": 20, "mark_m": 0.5}
    | {"radius_m": 0.002, "feeder_ohm": 100},
    "dipole": {"kind": "dipole", "length_m": 1.2, "radius_m": 0.004, "balun_ohm": 100},
}
LOW_MHZ, HIGH_MHZ = (30, 60, 80, 140, 200, 300), (300, 400, 550, 700, 850, 1000)
# Transmitting and receiving shape; H, V or None for free space; distance and transmit height in m; frequencies.
CASES = [
    ("usual-200", "usual-200", "V", 3, 1.5, LOW_MHZ),
    ("usual-200", "usual-200", None, 3, 0, LOW_MHZ),
    ("five-wires", "five-wires", "H", 3, 2, LOW_MHZ),
    ("five-wires", "eight-wires", "V", 10, 1, LOW_MHZ),
    ("eight-wires", "eight-wires", "H", 30, 1, LOW_MHZ),
    ("usual-200", "dipole", "V", 3, 1, LOW_MHZ),
    ("dipole", "five-wires", "H", 10, 1, LOW_MHZ),
    ("short-boom", "short-boom", "V", 3, 1.5, HIGH_MHZ),
    ("short-boom", "short-boom", "H", 30, 2, HIGH_MHZ),
    ("long-boom", "long-boom", None, 3, 0, HIGH_MHZ),
    ("long-boom", "long-boom", "V", 10, 1, HIGH_MHZ),
    ("long-boom", "short-boom", "H", 3, 2, HIGH_MHZ),
    ("usual-200", "long-boom", "H", 3, 1, (200, 250, 300)),
]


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
    # With its source near the cages' junctions NEC-2 breaks reciprocity, by 4 dB on one segment and 2 dB on three.
    feed = ((-gap, 0, 0), (gap, 0, 0), _odd(2 * gap / shape["radius_m"] / 2.7))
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


def attenuation_db(frequency_hz, tx, rx, polarization, distance_m, tx_height_m, rx_height_m, ground, step_m):
    """Between two antennas at these heights."""
    deck = _Deck(step_m)
    source = deck.add(tx, polarization, 0, 1, tx_height_m)
    load = deck.add(rx, polarization, distance_m, -1, rx_height_m)
    output = deck.run(frequency_hz, ground, [f"EX 0 1 {source} 0 1 0", f"EX 0 1 {load} 0 1e-15 0", "XQ"])
    return -20 * math.log10(2 * math.sqrt(tx["balun_ohm"] * rx["balun_ohm"]) * _port_current_a(output, load))


def transmitting_af_db(frequency_hz, shape, step_m):
    """By reciprocity, from the far field in front of the antenna when it transmits."""
    deck = _Deck(step_m)
    source = deck.add(shape, "V", 0, 1, 0)
    output = deck.run(frequency_hz, False, [f"EX 0 1 {source} 0 1 0", "RP 0 1 1 1000 90 0 0 0"])
    field_v = float(output.split("RADIATION PATTERNS")[1].splitlines()[5].split()[-4])
    moment_a_m = field_v / (2e-7 * math.pi * frequency_hz)
    return -20 * math.log10(moment_a_m * math.sqrt(50 * shape["balun_ohm"]))


def receiving_af_db(frequency_hz, shape, step_m):
    """From the voltage across the balun in a plane wave of 1 V/m. A huge admittance shorts the balun's other port."""
    deck = _Deck(step_m)
    port = deck.add(shape, "V", 0, 1, 0)
    fed = deck.networks[-1].split()[2]
    deck.networks.append(f"NT 1 {fed} 1 {port} 0 0 0 0 1e6 0")
    output = deck.run(frequency_hz, False, ["EX 1 1 1 0 90 0 0", "XQ"])
    rows = map(str.split, output.split("AT NETWORK CONNECTION POINTS")[1].splitlines()[3:])
    voltage_v = next(abs(complex(float(row[2]), float(row[3]))) for row in rows if row[1] == fed)
    return -20 * math.log10(voltage_v * math.sqrt(50 / shape["balun_ohm"]))


def _reference(tx, rx, polarization, distance_m, tx_height_m, frequency_mhz):
    """One pair at one frequency, the receiving antenna where point antennas would have their peak."""
    frequency_hz, rx_height_m = frequency_mhz * 1e6, 0
    if polarization:
        heights_m = np.arange(100, 401) / 100
        field = field_dbuv_m(frequency_hz, heights_m, Geometry(polarization, distance_m, tx_height_m))
        rx_height_m = float(heights_m[field.argmax()])
    step_m = 0.02 if frequency_mhz > 300 or SHAPES[tx]["kind"] == "log-periodic" else 0.05
    place = (polarization or "V", distance_m, tx_height_m, rx_height_m)
    loss_db = attenuation_db(frequency_hz, SHAPES[tx], SHAPES[rx], *place, bool(polarization), step_m)
    # Each end's factor is found as that end is used, so that what is left of NEC-2's error at the source cancels.
    tx_af_db = transmitting_af_db(frequency_hz, SHAPES[tx], step_m)
    rx_af_db = receiving_af_db(frequency_hz, SHAPES[rx], step_m)
    return [frequency_mhz, rx_height_m, round(tx_af_db, 3), round(rx_af_db, 3), round(loss_db, 3)]


if __name__ == "__main__":
    columns = ["frequency_mhz", "rx_height_m", "tx_af_db", "rx_af_db", "site_attenuation_db"]
    lines = [json.dumps({"shapes": SHAPES, "columns": columns})]
    for *pair, frequencies_mhz in CASES:
        case = dict(zip(("tx", "rx", "pol", "distance_m", "tx_height_m"), pair, strict=True))
        lines.append(json.dumps(case | {"rows": [_reference(*pair, mhz) for mhz in frequencies_mhz]}))
    OTHER_ANTENNAS.write_text("[\n" + ",\n".join(lines) + "\n]\n")
