"""The page on the Python API."""

import pytest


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
