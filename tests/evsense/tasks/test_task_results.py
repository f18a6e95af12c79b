"""The results of the tasks that train a model show themselves in a few lines and a plot."""

import numpy as np
import pytest

import evsense

pytest.importorskip("sklearn", reason="needs the ml extra")
figures = pytest.importorskip("matplotlib.figure", reason="needs the notebook extra")


def drawn(result, path):
    assert len(repr(result).splitlines()) <= 6
    ax = figures.Figure((9, 3.6), layout="constrained").subplots()
    result.plot(ax=ax).savefig(path, dpi=65)
    return ax


def test_activity(sets, imu, tmp_path):
    result = evsense.evaluate_activity(
        sets / "hapt", "uniform", folds=2, baseline=False, train_model=True
    )
    bars = drawn(result, tmp_path / "scores.png").containers[0]
    assert np.mean([bar.get_width() for bar in bars]) == pytest.approx(100 * result.f1)

    units = 3 * ["g"] + 3 * ["rad/s"]
    channels = [
        evsense.read_signal(values, fs_hz=50, unit=unit)
        for values, unit in zip(imu([4, 1, 6], 99, fs_hz=50).T, units, strict=True)
    ]
    timeline = evsense.classify_activity(channels, result.model)
    labels = drawn(timeline, tmp_path / "timeline.png").get_yticklabels()
    assert {label.get_text() for label in labels} == set(timeline.activity)
    assert timeline.event_rate_hz == pytest.approx(50)


@pytest.mark.usefixtures("small_forests")
def test_infarction(sets, ecg, tmp_path):
    design = evsense.CascadeDesign(features="shape", levels=1)
    result = evsense.evaluate_infarction(sets / "ptbdb", "pas", design, splits=1, train_model=True)
    bars = drawn(result, tmp_path / "scores.png").containers[0]
    assert bars[0].get_width() == pytest.approx(100 * result.g_mean)
    assert result.average_power_w == result.to_json()["cascade"]["average_power_w"]

    signal = evsense.read_signal(ecg(True, 50, 250), fs_hz=250, unit="mV")
    beats = evsense.classify_infarction(signal, result.model)
    _, flagged = drawn(beats, tmp_path / "beats.png").lines
    assert len(flagged.get_xdata()) == beats.decisions.infarction.sum() > 0
