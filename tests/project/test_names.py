import ast
from collections import Counter

from support import ROOT


def test_no_two_classes_share_a_name():
    modules = (ast.parse(path.read_text("utf-8")) for path in (ROOT / "vetocore").rglob("*.py"))
    names = Counter(node.name for module in modules for node in module.body if isinstance(node, ast.ClassDef))
    assert len(names) > 100
    assert [name for name, count in names.items() if count > 1] == []
