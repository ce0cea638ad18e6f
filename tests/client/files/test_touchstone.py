import pytest

from siterack.client.errors import InputError
from siterack.client.files import read_table

VERSION_2 = "[Version] 2.0\n# MHz S DB R 50\n[Number of Ports] 2\n[Reference] 50\n50\n[Number of Frequencies] 2\n"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("db.s2p", "! Cable\n# MHz S DB R 50\n30 -9 0 -20 5 -7 0 -9 0 ! first\n1000 -9 0 -40 5 -7 0 -9 0"),
        ("ri.txt", "# hz s ri r 50\n3e7 1 0 .06 -.08 1 0 1 0\n1e9 1 0 0 .01 1 0 1 0"),
        ("defaults.S2P", "0.03 1 0 .1 5 1 0 1 0\n1 1 0 .01 5 1 0 1 0"),
        ("commas.s2p", "# GHz S MA R 50\n0,03 1 0 0,1 5 1 0 1 0\n1 1 0 0,01 5 1 0 1 0"),
        ("noise.s2p", "# MHz S MA\n30 1 0 .1 5\n1 0 1 0\n1000 1 0 .01 5\n1 0 1 0\n30 1.1 .5 30 .2\n900 1.2 .5 30 .2"),
        (
            "three.s3p",
            "# MHz S DB\n"
            + "".join(f"{f} 0 0 -1 0 -2 0\n{v} 0 0 0 0 0\n0 0 0 0 0 0\n" for f, v in [(30, -20), (1000, -40)]),
        ),
        (
            "order.ts",
            VERSION_2 + "[Two-Port Data Order] 12_21\n[Network Data]\n30 0 0 -7 0 -20 0 0 0\n1000 0 0 -7 0 -40 0 0 0\n"
            "[Noise Data]\n30 1 .5 30 .2\n[End]",
        ),
        ("upper.ts", VERSION_2 + "[Matrix Format] Upper\n[Network Data]\n30 0 0 -20 0 0 0\n1000 0 0 -40 0 0 0\n[End]"),
    ],
)
def test_s21(saved, name, text):
    curve = read_table(saved(text, name))
    assert (curve.frequency_hz.tolist(), curve.quantity) == ([30e6, 1e9], "S21")
    assert curve.value_db == pytest.approx([-20, -40])


def test_another_parameter_and_impedance(saved):
    curve = read_table(saved("# MHz S DB R 75\n30 -9 0 -20 5 -7 0 -8 0", "pad.s2p"), column="s12")
    assert curve.value_db.tolist() == [-7]
    assert "not 50 ohms" in curve.notes[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# MHz S DB R 50\n30 0 0 0 0 0 0 0 0\n40 0 0 0", "line 3 .* cut short"),
        ("# MHz S DB R 50\n30 0 0\n40 0 0\n50 0 0", "number of ports"),
        ("# MHz Z RI R 50\n30 0 0 0 0 0 0 0 0", "Z-parameters"),
        ("# MHz S DB R 50\n30 0 0 x 0 0 0 0 0", "line 2"),
        (VERSION_2 + "[Network Data]\n30 0 0 0 0 0 0 0 0", "declares 2 frequencies and holds 1"),
    ],
)
def test_refusal(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_table(saved(text, "cable.s2p"))


@pytest.mark.parametrize("options", ["# MHz S DB R 50", "# MHz S DB"])
def test_the_reference_keyword_outranks_the_option_line(saved, options):
    text = f"[Version] 2.0\n{options}\n[Number of Ports] 1\n[Reference] 75\n[Network Data]\n30 -9 0\n1000 -9 0\n[End]"
    assert "not 50 ohms" in " ".join(read_table(saved(text, "load.ts")).notes)
