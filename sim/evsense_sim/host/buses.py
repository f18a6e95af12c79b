"""The microcontroller's side of each bus, pin by pin."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from evsense_hdl.peripheral.registers import FIELDS, OFFSETS, SPI_OPERATIONS, SPI_READY_BIT
from evsense_models import VerificationError
from evsense_models.signals import Ints

from .board import Board

_RESET_CLOCKS = 4
_TRIES = 64  # an access that still waits after this many sampling clocks has hung


class QueuedEvent(NamedTuple):
    """An event as it leaves the FIFO."""

    channel: int
    time: int
    sample: int


class Bus(ABC):
    """Reads and writes a peripheral's registers.

    Args:
        board: The peripheral.
        clocks_per_edge: If the bus has its own clock, the time between two of its edges, in
            sampling clocks. This is usually far below 1. The bus clock stops between accesses.
    """

    def __init__(self, board: Board, clocks_per_edge: float) -> None:
        self._board, self._clocks_per_edge, self._phase = board, clocks_per_edge, 0.0
        self._resting = {"rst_n": 1, "spi_cs_n": 1}

    def reset(self) -> None:
        """Reset the peripheral from whatever state it woke up in."""
        # A simulator acts on an asynchronous reset at its edge, so every reset is released first.
        for pins in ({"spi_cs_n": 0}, {"rst_n": 0}, {}):
            self._drive([{**pins, "pclk": edge} for edge in (1, 0) * _RESET_CLOCKS], [0, 1])

    def wait(self, clocks: int, *, until_needed: bool = False) -> bool:
        """Leave the bus at rest, and return whether the interrupt is raised afterwards."""
        return bool(self._drive([{}, {}], [-clocks if until_needed else clocks, 0])[1, 0])

    @abstractmethod
    def access(self, offset: int, word: int | None = None) -> int:
        """Read a register or, given a word, write it."""

    @abstractmethod
    def events(self) -> Iterator[QueuedEvent]:
        """Take events until the FIFO is empty, with the accesses that the C driver makes."""

    def _drive(self, steps: Sequence[Mapping[str, int]], clocks: Sequence[int] = ()) -> Ints:
        """Set the pins for each step, and return the outputs that were read at each.

        Args:
            steps: For each step, the pins that differ from their resting values.
            clocks: The sampling clocks that follow each step, repeated as needed. By default a
                step lasts from one edge of the bus clock to the next.
        """
        board, resting = self._board, self._resting
        rows = np.array(
            [[0, *(step.get(pin, resting.get(pin, 0)) for pin in board.inputs)] for step in steps]
        )
        if clocks:
            rows[:, 0] = np.resize(clocks, len(rows))
        else:
            phases = self._phase + self._clocks_per_edge * np.arange(len(rows) + 1)
            rows[:, 0], self._phase = np.diff(np.floor(phases)), phases[-1] % 1
        return board.play(rows)


class Apb(Bus):
    """An APB4 requester, on the sampling clock or on ``pclk``."""

    def access(self, offset: int, word: int | None = None) -> int:
        """Read a register or, given a word, write it."""
        pins = {"paddr": offset, "pwrite": int(word is not None)}
        if word is not None:
            pins |= {"pwdata": word, "pstrb": 0b1111}
        self._resting |= pins  # as on a real bus, they stay until the next access
        self._cycle({"psel": 1})
        for _ in range(_TRIES):
            _, data, ready, error = self._cycle({"psel": 1, "penable": 1}).tolist()
            if ready and error:
                raise VerificationError(f"the access to offset {offset:#x} ended in an error")
            if ready:
                return int(data)
            self._drive([{"psel": 1, "penable": 1}], [int(self._board.peripheral.separate_clocks)])
        raise VerificationError(f"the access to offset {offset:#x} never ended")

    def events(self) -> Iterator[QueuedEvent]:
        """Take events until the FIFO is empty, with the accesses that the C driver makes."""
        self.access(OFFSETS["IRQ_STATUS"])
        while field(data := self.access(OFFSETS["EVENT_DATA"]), "EVENT_DATA.VALID"):
            sample = _signed(field(data, "EVENT_DATA.VALUE"), FIELDS["EVENT_DATA.VALUE"].bits)
            time = self.access(OFFSETS["EVENT_TIME"])
            yield QueuedEvent(field(data, "EVENT_DATA.CHANNEL"), time, sample)

    def _cycle(self, pins: Mapping[str, int]) -> Ints:
        """One clock of the bus. Returns the outputs as they stand before its rising edge."""
        if self._board.peripheral.separate_clocks:
            seen: Ints = self._drive([pins, {**pins, "pclk": 1}])[0]
        else:
            seen = self._drive([pins], [1])[0]
        return seen


class Spi(Bus):
    """An SPI controller in mode 0."""

    def access(self, offset: int, word: int | None = None) -> int:
        """Read a register or, given a word, write it."""
        command = offset | SPI_OPERATIONS["READ" if word is None else "WRITE"]
        for _ in range(_TRIES):
            ready = self._shift(command, 8) >> SPI_READY_BIT & 1
            answer = self._shift(word or 0, 32)
            self._deselect()
            if ready:
                return answer
            self.wait(1)
        raise VerificationError(f"the access to offset {offset:#x} was refused again and again")

    def events(self) -> Iterator[QueuedEvent]:
        """Take events until the FIFO is empty, in one burst."""
        peripheral = self._board.peripheral
        bits, sample_bits = 8 * peripheral.burst_bytes, peripheral.core.sample_bits
        # From its highest bit down, a slot holds VALID, AFTER_LOSS and fields of these widths.
        widths = ((int(peripheral.channels) - 1).bit_length(), sample_bits, peripheral.time_bits)
        self._shift(SPI_OPERATIONS["BURST"], 8)
        while (slot := self._shift(0, bits)) >> bits - 1:
            ends = bits - 2 - np.cumsum(widths)
            channel, sample, time = (
                slot >> int(end) & (1 << width) - 1 for end, width in zip(ends, widths, strict=True)
            )
            yield QueuedEvent(channel, time, _signed(sample, sample_bits))
        self._deselect()

    def _shift(self, word: int, bits: int) -> int:
        """Send a word with the highest bit first, and return the one that comes back."""
        steps = [
            {"spi_cs_n": 0, "spi_sck": edge, "spi_mosi": word >> place & 1}
            for place in reversed(range(bits))
            for edge in (0, 1)
        ]
        return int("".join(map(str, self._drive(steps)[::2, 1].tolist())), 2)

    def _deselect(self) -> None:
        self._drive([{"spi_cs_n": 0}, {}])


def field(word: int, name: str) -> int:
    """The value of a field, such as ``STATUS.BUSY``, in its register's word."""
    return word >> FIELDS[name].lowest_bit & (1 << FIELDS[name].bits) - 1


def _signed(word: int, bits: int) -> int:
    return word - (word >> bits - 1 << bits)
