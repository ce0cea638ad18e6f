import json
import tomllib
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import Field, ValidationError

from siterack.protocol.base import Strict
from siterack.protocol.documents import MAX_TOML_BYTES, decode, explain, read_toml

CLEAN = '# 시험장\nname = "챔버 é"\n[mast]\nscan_m = [1,4]\nspeed = -0.25\nend = "\\r\\n"\n'


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("toml") / "site.toml"

    def write_and_read(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_toml(path)

    return write_and_read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
def test_every_unicode_encoding_and_line_end(read, encoding, mark):
    for end in ("\n", "\r\n", "\r", "\r\r\n"):
        assert read((mark + CLEAN.replace("\n", end)).encode(encoding)) == tomllib.loads(CLEAN)


@pytest.mark.parametrize(("text", "encoding"), [("주파수 (MHz)", "cp949"), ("Dämpfung dBµV", "cp1252")])
def test_code_pages(read, text, encoding):
    assert decode(text.encode(encoding)) == text
    assert read(f"# {text}\na = 1".encode(encoding)) == {"a": 1}
    with pytest.raises(ValueError, match=r"line 2: .*save the file as UTF-8"):
        read(f'a = 1\nb = "{text}"'.encode(encoding))


@pytest.mark.parametrize(
    ("line", "value"),
    [
        ("a\u00a0=\u00a01", 1),
        ("a = “Chamber 2”", "Chamber 2"),
        ("a = [‘H’, ‘Kim’s’]", ["H", "Kim’s"]),
        ('a = "the “big” one, 1,5"', "the “big” one, 1,5"),
        ("a = −0,25 # m", -0.25),
        ("a = [\n1,5\n]", [1, 5]),
        (r'a = "C:\new\table.csv"', r"C:\new\table.csv"),
        (r'a = "C:\\new\\table.csv"', r"C:\new\table.csv"),
        ('a = "C:\\Users\\"', "C:\\Users\\"),
        (r'a = "tables\new.csv"', r"tables\new.csv"),
        (r'a = "\\server\share"', r"\\server\share"),
    ],
)
def test_typing_habits(read, line, value):
    assert read(line) == {"a": value}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\na = 9,600", "line 2: 9,600 is ambiguous; write 9600 or 9.600"),
        ("a = 1\na = 2\n", "line 2: .* given twice"),
        ("a = True", "line 1: .* true or false"),
        ("a = 4 green apples", "line 1: .* text in quotes"),
        ('a = "open\n', "line 1: .* close the quotes"),
        pytest.param("a = " + "[" * 5000, "nests more than", id="brackets"),
        pytest.param("a" + ".a" * 5000 + " = 1", "nests more than", id="dots"),
        pytest.param("a = " + "1" * 5000, "digits", id="digits"),
        pytest.param("#" * (MAX_TOML_BYTES + 1), "larger than 1 MB", id="size"),
        ("PK\3\4\0\0x", "not plain text"),
    ],
)
def test_refusals_name_file_line_and_fix(read, text, message):
    with pytest.raises(ValueError, match=f"site.toml: .*{message}"):
        read(text)


def test_missing_file_and_folder(tmp_path):
    with pytest.raises(ValueError, match="no such file"):
        read_toml(tmp_path / "absent.toml")
    with pytest.raises(ValueError, match="folder"):
        read_toml(tmp_path)


@given(st.lists(st.text(" ,#'\"“”‘’1\u00a0[=.\n", max_size=12), max_size=4))
def test_valid_toml_is_left_alone(read, texts):
    assert read(f"a = {json.dumps(texts, ensure_ascii=False)}") == {"a": texts}


@given(st.binary(max_size=40) | st.text("a=1,[]\"'“\\\n#", max_size=30))
def test_any_content_reads_or_gets_a_message(read, content):
    with suppress(ValueError):
        assert isinstance(read(content), dict)


class Mast(Strict):
    baud: int = Field(ge=300)
    heights_m: list[float] = Field(default_factory=list)


class Site(Strict):
    mast: Mast


def explained(**mast):
    with pytest.raises(ValidationError) as caught:
        Site.model_validate({"mast": mast})
    return explain(caught.value)


def test_explain_names_place_cause_and_fix():
    assert explained(bod=1) == "mast.bod: unknown key; check its spelling or remove it. mast.baud: missing; add it"
    assert explained(baud=3) == "mast.baud: it must be greater than or equal to 300, not 3"
    assert explained(baud=300, heights_m=["1 m"]).startswith("mast.heights_m[0]: give a number")


def test_explain_is_bounded():
    message = explained(baud=300, heights_m=["x" * 10_000] * 1000, **{"\x1b" * 10_000: 1})
    assert len(message) < 1000
    assert message.isprintable()
    assert message.endswith("And 996 more")
