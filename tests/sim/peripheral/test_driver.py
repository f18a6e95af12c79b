"""The C driver and its header, against the verilated peripheral at its widest."""

import ctypes

import numpy as np
import pytest

from evsense_hdl.peripheral import Peripheral
from evsense_hdl.peripheral.registers import FIELDS, MAGIC, VERSION
from evsense_models.samplers import Pas
from peripheral_bench import Driver, Event, Soc, golden

CORE = Pas(serial=True, sample_bits=27, delta_bits=4, threshold_bits=32)
PERIPHERAL = Peripheral(CORE, channels=8, fifo_depth=17, time_bits=6)
ALL = 0xFF

OVERFLOW = 1 << FIELDS["IRQ_STATUS.OVERFLOW"].lowest_bit
OK, NOT_FOUND, NEWER_VERSION = range(3)


@pytest.fixture(scope="module")
def soc():
    return Soc(PERIPHERAL)


@pytest.fixture
def driver(soc):
    soc.c.soc_power_on()
    driver = Driver(soc)
    assert driver.start() == OK
    assert driver.set_rate(32_768, 360)
    return driver


def test_eight_channels_give_the_model_s_events_past_the_end_of_a_short_time_stamp(driver):
    high = 1 << (CORE.sample_bits - 1)
    signals = np.random.default_rng(0).integers(-high, high, (8, 300))
    signals[:, :2] = -high, high - 1
    thresholds = [CORE.max_threshold >> channel for channel in range(7)]
    assert all(driver.set_threshold(*pair) for pair in enumerate(thresholds))
    assert driver.set_interrupt(4, 0)
    driver.run(ALL, 1 << 7)
    driver.soc.play(signals, driver.serve)
    driver.finish()
    for channel, threshold in enumerate(thresholds):
        assert driver.channel(channel) == golden(CORE, signals[channel], threshold)
    assert driver.channel(7) == list(enumerate(signals[7].tolist()))
    assert driver.lost() == 0
    assert not driver.read(ctypes.byref(Event()))


def test_a_loss_is_counted_and_the_next_delta_spans_it(driver):
    driver.run(1, 1)
    driver.soc.play(np.zeros((8, 40)))
    driver.stop()
    assert driver.serve() & OVERFLOW
    assert not driver.serve() & OVERFLOW
    driver.run(1, 1)
    driver.soc.play(np.zeros((8, 2)))
    driver.finish()
    told = [(event.index, event.delta, event.after_loss) for event in driver.events]
    assert told[-3:] == [(16, 1, False), (40, 24, True), (41, 1, False)]
    assert driver.lost() == 23


@pytest.mark.parametrize(
    ("level", "timeout", "interrupts"), [(10, 0, 3), (0, 500, 5), (17, 500, 5), (0, 0, 1)]
)
def test_the_level_the_timeout_and_a_loss_each_interrupt(driver, level, timeout, interrupts):
    assert driver.set_interrupt(level, timeout)
    driver.run(1, 1)
    assert driver.soc.play(np.zeros((8, 33)), driver.serve) == interrupts


def test_a_flush_reaches_the_chosen_channel(driver):
    driver.run(0b11, 0)
    driver.soc.play(np.full((8, 5), -3))
    driver.flush(0b10)
    while driver.register("STATUS") >> FIELDS["STATUS.BUSY"].lowest_bit:
        pass
    driver.serve()
    assert (driver.channel(0), driver.channel(1)) == ([(0, -3)], [(0, -3), (4, -3)])


def test_init_clears_a_running_peripheral(driver):
    driver.set_interrupt(1, 1)
    driver.run(ALL, ALL)
    driver.soc.play(np.zeros((8, 9)))
    driver.serve()
    driver.soc.play(np.zeros((8, 9)))
    assert driver.start() == OK
    for name in ("CONTROL", "SAMPLING_PERIOD", "STATUS", "IRQ_STATUS", "IRQ_ENABLE", "LOST"):
        assert driver.register(name) == 0, name
    driver.events.clear()
    driver.set_rate(32_768, 360)
    driver.run(1, 0)
    driver.soc.play(np.ones((8, 1)))
    driver.finish()
    assert [(event.index, event.delta) for event in driver.events] == [(0, 0)]


@pytest.mark.parametrize(
    ("word", "result"), [(0, NOT_FOUND), (MAGIC << 16 | VERSION + 1, NEWER_VERSION)]
)
def test_init_refuses_other_hardware(driver, word, result):
    driver.soc.variable("soc_elsewhere").value = word
    assert driver.start(0x1000) == result


@pytest.mark.parametrize(
    ("clock_hz", "sample_hz"),
    [(32_768, 360), (48_000_000, 7), (4_000_000_000, 8_000_000), (PERIPHERAL.clocks_per_sample, 1)],
)
def test_the_period_is_the_nearest_256th_of_a_clock(driver, clock_hz, sample_hz):
    assert driver.set_rate(clock_hz, sample_hz)
    assert driver.register("SAMPLING_PERIOD") == round(256 * clock_hz / sample_hz)


def test_what_the_hardware_cannot_do_is_refused_and_changes_nothing(driver):
    settings = ("SAMPLING_PERIOD", "IRQ_LEVEL", "IRQ_TIMEOUT", "IRQ_ENABLE", "THRESHOLD")
    before = [driver.register(name) for name in settings]
    assert not driver.set_rate(32_768, 0)
    assert not driver.set_rate(PERIPHERAL.clocks_per_sample - 1, 1)
    assert not driver.set_rate(48_000_000, 2)
    assert not driver.set_threshold(8, 1)
    assert not driver.set_interrupt(PERIPHERAL.fifo_depth + 1, 9)
    assert [driver.register(name) for name in settings] == before
    assert driver.soc.variable("soc_bus_errors").value == 0
