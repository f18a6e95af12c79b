"""Both buses on a clock of their own, which stops, with synchronisers that resolve late at random.

Each scenario is run on sound hardware, counted towards coverage, and set against planted faults.
"""

import ctypes
import re
from functools import cache

import numpy as np
import pytest

from evsense_hdl.peripheral import peripheral_verilog
from evsense_hdl.peripheral.registers import MAGIC, OFFSETS
from evsense_sim.cosim.coverage import COVERAGE_OPTIONS, read_coverage
from peripheral_bench import Driver, Soc, with_faults
from peripheral_bench.scenarios import (
    BURST,
    DESIGNS,
    NO_CLOCK,
    NOT_FOUND,
    OK,
    PERIOD,
    SCENARIOS,
    a_prompt_handler_gets_the_model_s_events,
    a_refused_frame_has_no_effect,
    a_write_is_answered_only_after_its_effects,
    an_erratic_reader_loses_only_what_is_counted,
    clear_hides_old_events_at_once,
    events_do_not_wait_for_a_write,
    frames_cut_short_or_for_other_chips_change_nothing,
    interrupts_need_no_bus_clock_and_end_when_served,
    registers_keep_what_is_written,
    the_count_of_losses_is_never_torn,
)

# Each fault's name, the scenario that must catch it, and its wires: see with_faults.
IN_THE_CROSSING = [
    (
        "losses cross in binary",
        the_count_of_losses_is_never_torn,
        {"losses_count": "losses_gray", "losses_next_gray": "losses_next"}
        | {"losses_seen": "losses_gray_seen"},
    ),
    ("a clear is not hidden", clear_hides_old_events_at_once, {"clear_pending": "0"}),
    ("a write does not wait", registers_keep_what_is_written, {"write_pending": "0"}),
    (
        "a write is answered two clocks early",
        a_write_is_answered_only_after_its_effects,
        {"write_answer": "write_taken"},
    ),
    (
        "only a rising toggle writes",
        registers_keep_what_is_written,
        {"write_due": "write_request_seen & ~write_taken"},
    ),
    (
        "the interrupt lingers",
        interrupts_need_no_bus_clock_and_end_when_served,
        {"just_emptied": "0"},
    ),
    (
        "a full FIFO is overwritten",
        an_erratic_reader_loses_only_what_is_counted,
        {"push": "arriving"},
    ),
]
FAULTS = {
    "spi": [
        *IN_THE_CROSSING,
        (
            "a refused frame shifts",
            a_refused_frame_has_no_effect,
            {"shifting": "(is_read | is_write) & ~finished"},
        ),
        (
            "a refused read pops",
            a_refused_frame_has_no_effect,
            {"reading": "command_ends & next_operation == 0"},
        ),
        (
            "a word ends a bit early",
            registers_keep_what_is_written,
            {"word_ends": "shifting & place == 30"},
        ),
        (
            "an event leaves early",
            frames_cut_short_or_for_other_chips_change_nothing,
            {"slot_sent": "is_burst & ~finished & place == 30"},
        ),
        (
            "an empty slot pops",
            an_erratic_reader_loses_only_what_is_counted,
            {"slot_sent": "slot_ends"},
        ),
        (
            "the ADC's last bit is missed",
            a_prompt_handler_gets_the_model_s_events,
            {"taking": "{} & step < 26"},
        ),
        (
            "the ADC's calibration is cut short",
            a_prompt_handler_gets_the_model_s_events,
            {"ending": "step == 28"},
        ),
    ],
    "apb": [
        *IN_THE_CROSSING,
        # Over SPI the causes are sent a clock after READY, which hides this fault.
        (
            "a write is answered one clock early",
            a_write_is_answered_only_after_its_effects,
            {"write_answer": "write_answer_history[0]"},
        ),
        ("events wait for a write", events_do_not_wait_for_a_write, {"reads_event": "0"}),
        ("a write repeats", clear_hides_old_events_at_once, {"write_due": "write_request_seen"}),
        (
            "a level counts as edges",
            a_prompt_handler_gets_the_model_s_events,
            {"adc_valid_rose": "adc_valid"},
        ),
    ],
}


@cache
def bench(bus):
    peripheral, faults = DESIGNS[bus], [wires for *_, wires in FAULTS[bus]]
    verilog = {"design.v": with_faults(peripheral_verilog(peripheral), peripheral.top, faults)}
    return Soc(peripheral, verilog=verilog, options=COVERAGE_OPTIONS)


def run(bus, scenario, fault=0):
    soc = bench(bus)
    soc.c.soc_restart(1, fault)
    driver = Driver(soc)
    assert driver.start() == OK
    assert driver.set_rate(PERIOD, 1)
    scenario(driver, np.random.default_rng(1))


@pytest.mark.parametrize(
    ("bus", "scenario"), [(bus, item) for bus, items in SCENARIOS.items() for item in items]
)
def test_sound_hardware_passes(bus, scenario):
    run(bus, scenario)


@pytest.mark.parametrize("bus", DESIGNS)
def test_the_scenarios_close_coverage(bus, tmp_path):
    soc = bench(bus)
    soc.c.soc_power_on()
    soc.c.soc_forget_coverage()
    for scenario in SCENARIOS[bus]:
        run(bus, scenario)
    path = tmp_path / "coverage.dat"
    soc.c.soc_write_coverage(bytes(path))
    # The core has coverage goals of its own, and its many points would hide a gap here.
    points = path.read_text().splitlines(keepends=True)
    path.write_text("".join(line for line in points if not re.search(r"/\w+core\w*\x01", line)))
    coverage = read_coverage(path, soc.verilog, {})
    assert coverage.lines.total > 200
    assert coverage.closed, coverage


@pytest.mark.parametrize(
    ("bus", "number"),
    [
        pytest.param(bus, number, id=f"{bus}: {name}")
        for bus, faults in FAULTS.items()
        for number, (name, *_) in enumerate(faults, 1)
    ],
)
def test_a_planted_fault_is_caught(bus, number):
    scenario = FAULTS[bus][number - 1][1]
    bench(bus)
    with pytest.raises(AssertionError):
        run(bus, scenario, number)


@pytest.mark.parametrize("stuck", [0x00, 0xFF])
def test_the_driver_gives_up_on_a_chip_that_does_not_answer(stuck):
    soc = bench("spi")
    soc.c.soc_power_on()
    driver, broken = Driver(soc), True

    @ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_uint32)
    def transfer(_, frame, count):
        if broken:
            ctypes.memset(frame, stuck, count)
        else:
            soc.c.spi_transfer(None, ctypes.c_void_p(frame), count)

    assert driver.start_spi(transfer) == NOT_FOUND
    broken = False
    assert driver.start_spi(transfer) == OK
    assert not driver.spi_failed()
    broken = True
    assert (driver.serve(), driver.events, driver.spi_failed()) == (0, [], True)
    assert not driver.set_threshold(0, 1)
    driver.stop()


@pytest.mark.parametrize(
    ("channels", "sample_bits", "time_bits"), [(8, 27, 32), (1, 2, 2), (2, 16, 21), (1, 16, 32)]
)
def test_the_driver_unpacks_slots_of_any_width(channels, sample_bits, time_bits):
    """A stand-in for the chip holds 100 events, which are more than one frame takes."""
    random, half = np.random.default_rng(2), 1 << sample_bits - 1
    fields = [(channels - 1).bit_length(), sample_bits, time_bits]
    size = -(-(2 + sum(fields)) // 8)
    config = channels | 256 << 4 | sample_bits << 13 | 1 << 19 | time_bits << 25
    events, slots, times = [], [], [0] * channels
    for value in [-half, half - 1, *random.integers(-half, half, 98).tolist()]:
        channel, after_loss = int(random.integers(channels)), int(random.integers(2))
        times[channel] = (times[channel] + int(random.integers(1 << time_bits))) % (1 << 32)
        events.append((channel, value, times[channel], after_loss))
        slot = 2 | after_loss
        for bits, field in zip(fields, events[-1], strict=False):
            slot = slot << bits | field % (1 << bits)
        slots.append((slot << -(2 + sum(fields)) % 8).to_bytes(size))

    @ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_uint32)
    def transfer(_, frame, count):
        command = ctypes.string_at(frame, 1)[0]
        body = {0: MAGIC << 16 | 1, OFFSETS["CONFIG"]: config}.get(command, 0).to_bytes(4)
        if command == BURST[0]:
            asked = range((count - 1) // size)
            body = b"".join(slots.pop(0) if slots else bytes(size) for _ in asked)
        ctypes.memmove(frame, b"\xb0" + body, count)

    driver = Driver(bench("spi"))
    assert driver.start_spi(transfer) == OK
    driver.serve()
    assert [(e.channel, e.value, e.index, e.after_loss) for e in driver.events] == events


def test_the_driver_tells_when_the_sampling_clock_does_not_run():
    soc = bench("spi")
    soc.c.soc_power_on()
    soc.variable("soc_clock_stopped").value = True
    assert Driver(soc).start() == NO_CLOCK
