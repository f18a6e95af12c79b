import importlib
import pkgutil
import sys
from types import SimpleNamespace

import evsense.reproduce
from evsense.datasets.locate import find_dataset
from evsense.reproduce.papers import PAPERS, Paper
from evsense.reproduce.table import PaperTable, Row


def test_every_module_with_tables_belongs_to_a_paper():
    modules = {
        item.name: importlib.import_module(f"evsense.reproduce.{item.name}")
        for item in pkgutil.iter_modules(evsense.reproduce.__path__)
    }
    listed = [name for paper in PAPERS.values() for name in paper.modules]
    assert sorted(listed) == [name for name, module in modules.items() if hasattr(module, "TABLES")]


def test_published_ours_and_the_reason_for_each_difference_or_absence(cli, monkeypatch, tmp_path):
    def rates():
        rows = [Row("a|b", 13.6, 12.04, 1, "Our detector differs."), Row("c", None, 2.0)]
        return PaperTable("Table I", "By counting.", rows)

    def absent():
        """Table II."""
        find_dataset("no-such-set")

    module = SimpleNamespace(TABLES=(absent, rates))
    monkeypatch.setitem(sys.modules, "evsense.reproduce.made_up", module)
    monkeypatch.setitem(PAPERS, "hua", Paper("A citation", ("made_up",)))
    missing, table = cli("reproduce", "hua", "-o", tmp_path / "r.md", "--json").json["tables"]
    assert (missing["title"], missing["rows"]) == ("Table II", [])
    assert "no-such-set" in missing["method"]
    assert [row["difference"] for row in table["rows"]] == [12.04 - 13.6, None]
    page = (tmp_path / "r.md").read_text()
    assert "| a\\|b | 13.6 | 12.0 | -1.6 | 1 |" in page
    assert "1. Our detector differs." in page
