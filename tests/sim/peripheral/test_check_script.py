"""check_peripheral.py's simulator shows a loss when there is one."""

import numpy as np
import pytest

import check_peripheral
from check_peripheral import Chips, numbers, play

pytest.importorskip("pyosys")


def test_a_late_interrupt_loses_events_only_on_the_noisy_lane(tmp_path, monkeypatch):
    monkeypatch.setattr(check_peripheral, "LEVEL", 9)  # which a FIFO of 8 never reaches
    signals = [np.zeros(30, np.int64), np.resize([-500, 500], 30)]
    _, lost, _ = play(Chips(2, tmp_path), signals)
    assert [numbers(lost, lane) for lane in (0, 1)] == [0, 30 - 8]
