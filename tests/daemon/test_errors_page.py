"""docs/errors.md lists every error and fault that the source can raise."""

import ast
import re

from siterack.drivers.positioners.ets import _FAULT_BITS
from siterack.protocol.errors import ERRORS
from tests.support.cli import ROOT

PAGE = (ROOT / "docs" / "errors.md").read_text(encoding="utf-8")
MAKERS = {"DeviceError", "PassingError", "Fault", "RpcError", "_fault"}


def codes_in_the_source():
    for path in (*ROOT.glob("daemon/**/*.py"), *ROOT.glob("drivers/**/*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and ast.unparse(node.func).rpartition(".")[2] in MAKERS:
                given = node.args[:1] + [keyword.value for keyword in node.keywords if keyword.arg == "code"]
                yield from (each.value for each in given if isinstance(each, ast.Constant))
    yield from (code for code, _ in _FAULT_BITS.values())
    yield "axis-fault"


def test_the_page_has_every_code_and_no_other():
    first_cells = re.findall(r"^\| (`.*?) \|", PAGE, re.MULTILINE)
    assert set(re.findall("`(.*?)`", " ".join(first_cells))) == {*ERRORS, *codes_in_the_source()}


def test_each_error_has_its_number():
    for word, (number, _) in ERRORS.items():
        assert f"| `{word}` | {number} |" in PAGE
