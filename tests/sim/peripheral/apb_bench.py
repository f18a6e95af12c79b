"""cocotb tests of the peripheral, through cocotbext-apb. test_bus.py runs them."""

import logging
import pickle
from itertools import pairwise
from pathlib import Path

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, FallingEdge, RisingEdge
from cocotbext.apb import ApbBus, ApbHost

from evsense_hdl.peripheral.registers import FIELDS, MAGIC, OFFSETS, REGISTERS, VERSION, Access
from evsense_models import Signal

PERIPHERAL = pickle.loads(Path("peripheral.pickle").read_bytes())
CORE, CHANNELS, DEPTH = PERIPHERAL.core, PERIPHERAL.channels, PERIPHERAL.fifo_depth
ALL = (1 << CHANNELS) - 1
BUILT = [item for item in REGISTERS if PERIPHERAL.dma or item.name != "EVENT_STREAM"]

# Reading an event takes four clocks, and the cores need their own.
LEISURELY = 2 * PERIPHERAL.clocks_per_sample + 10 * CHANNELS


class Bench:
    """Owns the clock, the reset, the bus and the ADC."""

    def __init__(self, dut):
        self.dut = dut
        self.random = np.random.default_rng(1)
        self.events = [[] for _ in range(CHANNELS)]
        self.after_loss = [[] for _ in range(CHANNELS)]
        Clock(dut.clk, 1, "us", impl="gpi").start()
        self.host = ApbHost(ApbBus.from_entity(dut), dut.clk)
        self.host.log.setLevel(logging.WARNING)
        self.host.return_int = True

    @classmethod
    async def start(cls, dut):
        bench = cls(dut)
        dut.adc_valid.value = dut.adc_data.value = 0
        if PERIPHERAL.clock_gating:
            dut.test_enable.value = 0
        await bench.reset()
        return bench

    async def reset(self):
        self.dut.rst_n.value = 0
        await self.wait(2)
        self.dut.rst_n.value = 1

    async def wait(self, clocks):
        if clocks:
            await ClockCycles(self.dut.clk, clocks)

    async def write(self, name, channel=0, **fields):
        """Returns on the clock edge at which the write takes effect."""
        word = sum(value << FIELDS[f"{name}.{key}"].lowest_bit for key, value in fields.items())
        await self.host.write(OFFSETS[name] + 4 * channel, int(word))
        await RisingEdge(self.dut.clk)

    async def read(self, name):
        word = await self.host.read(OFFSETS[name])
        fields = {
            path.split(".")[1]: f for path, f in FIELDS.items() if path.startswith(name + ".")
        }
        return {key: word >> f.lowest_bit & (1 << f.bits) - 1 for key, f in fields.items()}

    async def irq(self):
        await self.wait(2)
        await FallingEdge(self.dut.clk)
        level = int(self.dut.irq.value)
        await RisingEdge(self.dut.clk)
        return level

    def signals(self, length):
        """A noisy ramp with jumps for each channel."""
        high = 1 << (CORE.sample_bits - 1)
        steps = self.random.integers(-9, 12, (CHANNELS, length))
        steps += self.random.integers(-high, high, steps.shape) * (
            self.random.random(steps.shape) < 0.15
        )
        return (steps.cumsum(axis=1) + high) % (2 * high) - high

    async def convert(self, signals, spacing=LEISURELY, valid=ALL):
        mask = (1 << CORE.sample_bits) - 1
        await RisingEdge(self.dut.clk)
        for row in signals.T.tolist():
            words = ((code & mask) << CORE.sample_bits * n for n, code in enumerate(row))
            self.dut.adc_data.value, self.dut.adc_valid.value = sum(words), valid
            await RisingEdge(self.dut.clk)
            self.dut.adc_valid.value = 0
            await self.wait(spacing - 1)

    async def take(self):
        data = await self.read("EVENT_DATA")
        if data["VALID"]:
            sign = 1 << (FIELDS["EVENT_DATA.VALUE"].bits - 1)
            index = (await self.read("EVENT_TIME"))["INDEX"]
            self.events[data["CHANNEL"]].append((index, (data["VALUE"] ^ sign) - sign))
            self.after_loss[data["CHANNEL"]].append(data["AFTER_LOSS"])
        return data["VALID"]

    async def drain(self):
        while (await self.read("STATUS"))["BUSY"] | await self.take():
            pass

    async def serve(self, signals, **how):
        """Convert, while taking the events as they come."""
        adc = cocotb.start_soon(self.convert(signals, **how))
        while not adc.done():
            await self.take()
        await self.drain()

    async def stop(self):
        await self.write("CONTROL")
        await self.drain()


def golden(codes, threshold=0, start=0):
    """The model's events for codes that end in a flush."""
    stream = type(CORE)(**{**vars(CORE), "threshold": threshold}).sample(Signal(codes, 1))
    return list(zip((stream.index + start).tolist(), stream.value.tolist(), strict=True))


def every(codes, start=0):
    return list(enumerate(codes.tolist(), start))


@cocotb.test()
async def registers_follow_their_description(dut):
    bench = await Bench.start(dut)
    assert await bench.read("ID") == {"MAGIC": MAGIC, "VERSION": VERSION}
    assert list((await bench.read("CONFIG")).values()) == [
        *(CHANNELS, DEPTH, CORE.sample_bits, CORE.threshold_bits, PERIPHERAL.time_bits)
    ]
    assert await bench.read("MIN_PERIOD") == {"CLOCKS": PERIPHERAL.clocks_per_sample}
    built = {
        "CONTROL.ENABLE": CHANNELS,
        "CONTROL.BYPASS": CHANNELS,
        "IRQ_LEVEL.EVENTS": DEPTH.bit_length(),
        "THRESHOLD.VALUE": CORE.threshold_bits,
    }
    masks, mapped = {}, set()
    for register in BUILT:
        for copy in range(CHANNELS if register.per_channel else 1):
            address = register.offset + 4 * copy
            mapped.add(address)
            if register.name not in ("ID", "CONFIG", "MIN_PERIOD"):
                assert await bench.host.read(address) == 0, register.name
            if all(field.access is Access.READ for field in register.fields):
                await bench.host.write(address, 0xFFFFFFFF, error_expected=True)
            else:
                masks[address] = sum(
                    (1 << built.get(f"{register.name}.{field.name}", field.bits)) - 1
                    << field.lowest_bit
                    for field in register.fields
                    if field.access is Access.READ_WRITE
                )
    for address in sorted(set(range(0, 256, 4)) - mapped):
        await bench.host.write(address, 0xFFFFFFFF, error_expected=True)
        assert await bench.host.read(address, error_expected=True) == 0
    shadow = dict.fromkeys(masks, 0)
    for _ in range(24):
        for address, mask in masks.items():
            word, lanes = int(bench.random.integers(1 << 32)), int(bench.random.integers(16))
            # A byte store puts its own offset in the address's lowest bits.
            bench.host.write_nowait(
                address + max((lanes & -lanes).bit_length() - 1, 0), word, lanes
            )
            changed = mask & sum(0xFF << 8 * lane for lane in range(4) if lanes >> lane & 1)
            shadow[address] = shadow[address] & ~changed | word & changed
        assert {address: await bench.host.read(address) for address in masks} == shadow
    await bench.reset()
    assert [await bench.host.read(address) for address in masks] == [0] * len(masks)


@cocotb.test()
async def each_channel_gives_the_model_s_events_at_its_own_threshold(dut):
    bench = await Bench.start(dut)
    await bench.convert(bench.signals(3))  # ignored, since nothing is enabled
    for thresholds in (7 + 40 * np.arange(CHANNELS), [CORE.max_threshold] * CHANNELS):
        for channel, threshold in enumerate(thresholds):
            await bench.write("THRESHOLD", channel, VALUE=threshold)
        await bench.write("COMMAND", CLEAR=1)
        await bench.write("CONTROL", ENABLE=ALL)
        signals = bench.signals(60 + 2 * CORE.max_delta)
        signals[:, 50:-5] = signals[:, 50:51]
        await bench.serve(signals)
        await bench.stop()
        for channel, events in enumerate(bench.events):
            assert events == golden(signals[channel], int(thresholds[channel]))
            events.clear()
    assert not any((await bench.read("IRQ_STATUS")).values())


@cocotb.test()
async def a_flush_sends_the_last_sample_of_the_chosen_channels(dut):
    bench = await Bench.start(dut)
    await bench.write("CONTROL", ENABLE=ALL)
    for channel in range(CHANNELS):  # one at a time, as from a multiplexed ADC
        await bench.serve(np.full((CHANNELS, 4), -5), valid=1 << channel)
    for flushed in range(CHANNELS):
        for _ in range(2):
            await bench.write("COMMAND", FLUSH=1 << flushed)
            await bench.drain()
        assert bench.events == [[(0, -5), (3, -5)][: 1 + (n <= flushed)] for n in range(CHANNELS)]


@cocotb.test()
async def times_run_on_through_bypass_and_a_stop(dut):
    bench = await Bench.start(dut)
    parts = [bench.signals(9) for _ in range(4)]
    for part, bypass in zip(parts, (0, 1, 0, 0), strict=True):
        if part is parts[-1]:
            await bench.stop()
        await bench.write("CONTROL", ENABLE=ALL, BYPASS=bypass)
        await bench.serve(part)
    await bench.stop()
    for channel, events in enumerate(bench.events):
        first, second, third, last = (part[channel] for part in parts)
        if channel == 0:
            expected = golden(first) + every(second, 9) + golden(third, start=18)
        else:
            expected = golden(np.r_[first, second, third])
        assert events == expected + golden(last, start=27)


@cocotb.test()
async def events_after_an_overflow_keep_their_true_times(dut):
    bench = await Bench.start(dut)
    await bench.write("CONTROL", ENABLE=ALL)
    await bench.write("IRQ_ENABLE", OVERFLOW=1)
    signals = bench.signals(3 * DEPTH + 40)
    await bench.convert(signals[:, :-20], spacing=PERIPHERAL.clocks_per_sample)
    await bench.wait(LEISURELY)
    assert (await bench.read("STATUS"))["LEVEL"] == DEPTH
    flags = await bench.read("IRQ_STATUS")
    assert (flags["OVERFLOW"], flags["OVERRUN"], await bench.irq()) == (1, 0, 1)
    await bench.drain()
    await bench.write("IRQ_STATUS", OVERRUN=1)
    assert await bench.irq() == 1
    await bench.write("IRQ_STATUS", OVERFLOW=1)
    assert await bench.irq() == 0
    await bench.serve(signals[:, -20:])
    await bench.stop()
    lost = 0
    for channel, events in enumerate(bench.events):
        expected = golden(signals[channel])
        places = [expected.index(event) for event in events]
        assert places[-1] == len(expected) - 1
        assert bench.after_loss[channel] == [b - a > 1 for a, b in pairwise([-1, *places])]
        lost += len(expected) - len(events)
    assert lost > 0
    assert await bench.read("LOST") == {"EVENTS": lost}


@cocotb.test()
async def no_sample_is_missed_at_the_stated_rate_whatever_software_does(dut):
    bench = await Bench.start(dut)
    for switching in (False, True):
        await bench.write("COMMAND", CLEAR=1)
        await bench.write("CONTROL", ENABLE=ALL)
        signals = bench.signals(80)
        spacing = PERIPHERAL.clocks_per_sample
        adc = cocotb.start_soon(bench.convert(signals, 2 * spacing + 2 if switching else spacing))
        while not adc.done():
            await bench.write("COMMAND", FLUSH=bench.random.integers(ALL + 1))
            if switching:
                await bench.write("CONTROL", ENABLE=ALL, BYPASS=bench.random.integers(ALL + 1))
            await bench.take()
            await bench.wait(int(bench.random.integers(spacing)))
        await bench.drain()
        await bench.write("CONTROL", ENABLE=ALL, BYPASS=ALL)
        await bench.drain()
        await bench.serve(signals[:, :1])
        assert not (await bench.read("IRQ_STATUS"))["OVERRUN"]
        for channel, events in enumerate(bench.events):
            assert events.pop() == (80, signals[channel, 0])
            assert all(a[0] < b[0] for a, b in pairwise(events))
            if CORE.name != "lc":  # which sends levels
                assert set(events) <= set(every(signals[channel]))
            events.clear()


@cocotb.test(skip=PERIPHERAL.clocks_per_sample == 1)
async def samples_that_come_too_soon_are_flagged(dut):
    bench = await Bench.start(dut)
    await bench.write("CONTROL", ENABLE=ALL)
    await bench.write("IRQ_ENABLE", OVERRUN=1)
    await bench.convert(bench.signals(30), spacing=1)
    assert ((await bench.read("IRQ_STATUS"))["OVERRUN"], await bench.irq()) == (1, 1)
    await bench.write("IRQ_STATUS", OVERRUN=1)
    assert await bench.irq() == 0


@cocotb.test()
async def the_interrupt_follows_the_level(dut):
    bench = await Bench.start(dut)
    await bench.write("CONTROL", ENABLE=1, BYPASS=1)
    await bench.write("IRQ_ENABLE", LEVEL=1)
    for level in (0, 1, DEPTH):
        await bench.write("IRQ_LEVEL", EVENTS=level)
        for _ in range(max(level, 1)):
            assert await bench.irq() == 0
            await bench.convert(bench.signals(1))
        assert await bench.irq() == 1
        await bench.take()
        assert await bench.irq() == 0
        await bench.drain()
    assert await bench.read("EVENT_TIME") == {"INDEX": 0}  # a read too many does no harm
    assert (await bench.read("STATUS"))["LEVEL"] == 0


@cocotb.test()
async def the_interrupt_follows_the_timeout(dut):
    bench = await Bench.start(dut)
    await bench.write("CONTROL", ENABLE=1, BYPASS=1)
    await bench.write("IRQ_ENABLE", TIMEOUT=1)
    for timeout in (0, 1, 300):
        await bench.write("IRQ_TIMEOUT", CLOCKS=timeout)
        await bench.wait(timeout)
        assert await bench.irq() == 0
        await bench.convert(bench.signals(1), spacing=1)
        clocks = 0
        while not int(dut.irq.value):
            await FallingEdge(dut.clk)
            clocks += 1
        # The way to the FIFO, with a wait for the channel's turn, and the interrupt's register.
        assert 3 <= clocks - timeout < 3 + CHANNELS
        await bench.drain()


@cocotb.test()
async def the_strobe_keeps_a_fractional_period(dut):
    bench = await Bench.start(dut)

    async def strobes(clocks):
        seen = []
        for clock in range(clocks):
            await FallingEdge(dut.clk)
            seen += [clock] * int(dut.adc_strobe.value)
        return seen

    for period in (256, 3 * 256, 2 * 256 + 77, 255):
        await bench.write("CONTROL")
        await bench.write("SAMPLING_PERIOD", CLOCKS=period)
        assert await strobes(9) == []
        await bench.write("CONTROL", ENABLE=1 << CHANNELS - 1)
        expected = [1 + n * period // 256 for n in range(700)] if period >= 256 else []
        assert await strobes(700) == [clock for clock in expected if clock < 700]


@cocotb.test()
async def clear_and_reset_forget_everything_mid_stream(dut):
    bench = await Bench.start(dut)
    for forget in (lambda: bench.write("COMMAND", CLEAR=1), bench.reset):
        await bench.write("CONTROL", ENABLE=ALL)
        await bench.convert(bench.signals(3 * DEPTH + 9), spacing=PERIPHERAL.clocks_per_sample)
        await bench.convert(bench.signals(2), spacing=1)
        await forget()
        assert await bench.read("STATUS") == {"LEVEL": 0, "BUSY": 0}
        assert await bench.read("LOST") == {"EVENTS": 0}
        await bench.write("CONTROL", ENABLE=ALL)
        signals = bench.signals(8)
        await bench.serve(signals)
        await bench.stop()
        for channel, events in enumerate(bench.events):
            assert events == golden(signals[channel])
            events.clear()


@cocotb.test()
async def the_long_counters_wrap(dut):
    """They are set near their ends, which would take days to reach."""
    bench = await Bench.start(dut)
    await bench.write("CONTROL", ENABLE=ALL, BYPASS=ALL)
    modulus, count = 1 << PERIPHERAL.time_bits, 2 * DEPTH
    for _ in range(2):
        await FallingEdge(dut.clk)
        for channel in range(CHANNELS):
            dut.queue[f"time{channel}"].value = modulus - count - 1
        signals = bench.signals(2 * count)
        await bench.serve(signals)
        for channel, events in enumerate(bench.events):
            assert events == [(n % modulus, code) for n, code in every(signals[channel], -count)]
            events.clear()
    await FallingEdge(dut.clk)
    dut.queue.lost.value = (1 << 32) - 2
    await bench.convert(bench.signals(DEPTH + 3), valid=1)
    assert await bench.read("LOST") == {"EVENTS": 1}

    await bench.write("IRQ_TIMEOUT", CLOCKS=(1 << 32) - 1)
    await FallingEdge(dut.clk)
    dut.waited.value = (1 << 32) - 20
    assert not (await bench.read("IRQ_STATUS"))["TIMEOUT"]
    await bench.wait(40)
    assert (await bench.read("IRQ_STATUS"))["TIMEOUT"]
    await bench.drain()
