"""An ECG enters the verilated peripheral, and the manual's C program finds its beats."""

import ctypes

import pytest

from evsense.recordings import read_signal
from evsense_firmware.sources import c_sources
from evsense_hdl.peripheral import Peripheral
from evsense_models import Signal, synthetic_ecg
from evsense_models.samplers import Pas
from evsense_models.tasks.qrs import detect_beats
from peripheral_bench import Soc

CORE = Pas(threshold=400)
ON_BEAT = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_uint32)


@pytest.fixture(scope="module")
def soc(examples):
    program = examples("hardware/peripheral.md", "c")[0]
    return Soc(Peripheral(CORE), c_sources() | {"ecg.c": program})


def firmware_s_beats(soc, signal, *, deaf_for=range(0)):
    """The beats, and how many interrupts it took."""
    beats = []
    on_beat = ON_BEAT(lambda _, index: beats.append(index))

    def wake():
        soc.c.ecg_interrupt()
        soc.c.ecg_process()

    soc.c.soc_power_on()
    soc.c.ecg_start.restype = ctypes.c_bool
    assert soc.c.ecg_start(on_beat)
    soc.play([signal.codes[: deaf_for.start]], wake)
    soc.play([signal.codes[deaf_for]])
    interrupts = soc.play([signal.codes[deaf_for.stop :]], wake)
    soc.c.ecg_stop()
    return beats, interrupts


@pytest.mark.parametrize("record", ["100", "203"])
def test_a_real_ecg_gives_the_golden_model_s_beats(soc, data, record):
    signal = Signal.load(read_signal(data / "mitdb" / record), 120 * 360)
    events = CORE.sample(signal)
    beats, interrupts = firmware_s_beats(soc, signal)
    assert beats == detect_beats(events).tolist()
    assert len(beats) > 140
    assert len(events) / 32 < interrupts < len(events) / 12  # the FIFO lets the processor sleep


def test_a_processor_that_oversleeps_loses_beats_but_not_the_time(soc):
    signal = synthetic_ecg(40).signal
    golden = detect_beats(CORE.sample(signal)).tolist()
    assert firmware_s_beats(soc, signal)[0] == golden
    beats, _ = firmware_s_beats(soc, signal, deaf_for=range(10 * 360, 20 * 360))
    assert len(beats) < len(golden) - 5
    assert beats[-15:] == golden[-15:]
