"""The guide to comparing samplers, followed step by step."""

import json

import numpy as np

from evsense_models import synthetic_ecg


def save_ecg(path, seed):
    signal = synthetic_ecg(40, seed=seed).signal
    rows = np.c_[np.arange(signal.info.length) / 360, signal.info.scale.physical(signal.codes)]
    path.parent.mkdir(exist_ok=True)
    np.savetxt(path, rows, "%.6f", ",", header="time (s),ECG (mV)", comments="")


def test_compare_samplers(follow, tmp_path):
    for seed, name in enumerate(["recordings/rest.csv", "recordings/sleep.csv", "walk.csv"]):
        save_ecg(tmp_path / name, seed)
    _, first, again, _ = follow("guides/compare-samplers.md")
    assert "Export it with: evsense" in first.out
    assert "best uniform" in first.out
    assert "uniform samples" in first.out
    assert "trials are already done" in again.err
    assert json.loads((tmp_path / "out/result.json").read_text())["mismatches"] == 0
