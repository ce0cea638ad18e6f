"""numpy's usual sort orders equal values differently on different processors, and a result must not depend on that."""

import ast

from tests.support.cli import ROOT


def calls_of(name, path):
    text = path.read_text(encoding="utf-8")
    nodes = ast.walk(ast.parse(text)) if name in text else []
    return [node for node in nodes if isinstance(node, ast.Call) and getattr(node.func, "attr", None) == name]


def test_every_argsort_keeps_the_order_of_equal_values():
    is_stable = {}
    for package in ("client", "compute", "daemon", "drivers", "protocol"):
        for path in (ROOT / package).rglob("*.py"):
            for call in calls_of("argsort", path):
                is_stable[f"{path.relative_to(ROOT)}:{call.lineno}"] = "kind='stable'" in ast.unparse(call)
    assert is_stable
    assert [place for place, stable in is_stable.items() if not stable] == []
