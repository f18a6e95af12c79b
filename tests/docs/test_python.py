"""The page on the Python API."""

import re
from pathlib import Path

import pytest

import evsense


def test_the_examples_run(examples, tmp_path, monkeypatch):
    pytest.importorskip("matplotlib", reason="needs the notebook extra").use("Agg")
    monkeypatch.chdir(tmp_path)
    names = {}
    for example in examples("python.md", "python"):
        exec(example, names)
    assert names["result"].passed
    assert len(names["beats"]) == len(names["ecg"].beats)
    assert names["value"].tolist() == [0]
    assert (tmp_path / "rtl/evsense_fan.v").exists()


def test_the_table_has_exactly_the_public_names():
    page = (Path(__file__).parents[2] / "docs/python.md").read_text("utf-8").split("## Names")[1]
    rows = [line.split(" | ")[-1] for line in page.splitlines() if line.startswith("| ")][1:]
    assert sorted(re.findall(r"`(\w+)`", "".join(rows))) == sorted(evsense.__all__)
