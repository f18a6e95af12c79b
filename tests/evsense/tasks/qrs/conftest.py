"""Small labelled WFDB records, written by the wfdb package."""

import numpy as np
import pytest
import wfdb

from evsense_models import synthetic_ecg


@pytest.fixture
def record(tmp_path):
    """``record("a")`` writes a record into ``tmp_path`` and gives its ECG. Only one lead beats."""

    def write(name, leads=("MLII",), live=0, fs_hz=360, labelled=True):
        ecg = synthetic_ecg(30, fs_hz=fs_hz)
        codes = np.zeros((len(ecg.signal.codes), len(leads)), dtype=np.int64)
        codes[:, live] = ecg.signal.codes
        each = len(leads)
        wfdb.wrsamp(
            *(name, fs_hz, ["mV"] * each, list(leads)),
            d_signal=codes,
            fmt=["16"] * each,
            adc_gain=[200] * each,
            baseline=[0] * each,
            write_dir=str(tmp_path),
        )
        if labelled:
            wfdb.wrann(name, "atr", ecg.beats, ["N"] * len(ecg.beats), write_dir=str(tmp_path))
        return ecg

    return write
