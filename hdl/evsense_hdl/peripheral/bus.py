"""The APB interface."""

from collections.abc import Mapping
from typing import Any

from amaranth import Cat, Module, Mux, ResetSignal, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..cores.base import named
from .crossing import PostedWrite
from .parameters import Peripheral
from .queue import EventQueue
from .register_file import WORD_ADDRESS_BITS, RegisterFile, Write
from .registers import ADDRESS_BITS


class ApbSignature(wiring.Signature):
    """APB4 as the requester sees it, without ``pprot``. For APB3, tie ``pstrb`` high."""

    def __init__(self) -> None:
        super().__init__(
            {
                "psel": Out(1),
                "penable": Out(1),
                "pwrite": Out(1),
                "paddr": Out(ADDRESS_BITS),
                "pwdata": Out(32),
                "pstrb": Out(4, init=0b1111),
                "prdata": In(32),
                "pready": In(1),
                "pslverr": In(1),
            }
        )


class ApbTarget:
    """Builds the logic between an APB and the registers into a module.

    With one clock, every access ends at once. With two, a write also ends at once, and is carried
    out a few sampling clocks later. Until then other accesses wait, except for reads of events.
    An address with no register, or a write to a register that can only be read, is an error.

    Attributes:
        write: The writes, for the registers.
        address: The offset in words of the register that the bus is asking for.
    """

    def __init__(
        self, m: Module, peripheral: Peripheral, apb: Any, posted: PostedWrite | None
    ) -> None:
        self._m, self._peripheral, self._apb, self._posted = m, peripheral, apb, posted
        self.address = named(m, "address", apb.paddr[2:])
        self._access = named(m, "access", apb.psel & apb.penable & apb.pready)
        self._writing = named(m, "writing", self._access & apb.pwrite)
        if posted is None:
            self.write = Write(self._writing, self.address, apb.pwdata, apb.pstrb)
            return
        address = Signal(WORD_ADDRESS_BITS, name="posted_address")
        data, lanes = Signal(32, name="posted_data"), Signal(4, name="posted_lanes")
        with m.If(posted.post):
            m.d.bus += [address.eq(self.address), data.eq(apb.pwdata), lanes.eq(apb.pstrb)]
        self.write = Write(posted.due, address, data, lanes)

    def answer(self, registers: RegisterFile, queue: EventQueue, values: Mapping[str, Any]) -> None:
        """Drive the bus, given the values of the fields that software cannot set."""
        m, apb, posted = self._m, self._apb, self._posted
        reading = named(m, "reading", self._access & ~apb.pwrite)
        about_events = [registers.selected("EVENT_DATA"), registers.selected("EVENT_TIME")]
        ends_event = registers.selected("EVENT_TIME")
        if self._peripheral.dma:
            streaming, at_time = registers.selected("EVENT_STREAM"), Signal(name="stream_at_time")
            domain = "sync" if posted is None else "bus"
            m.d[domain] += at_time.eq(queue.available & (at_time ^ (reading & streaming)))
            word = Mux(at_time, queue.head.time, registers.word("EVENT_DATA", values))
            values = {**values, "EVENT_STREAM.WORD": named(m, "stream_word", word)}
            about_events.append(streaming)
            ends_event |= streaming & at_time

        allowed = Mux(apb.pwrite, registers.writable, registers.readable)
        m.d.comb += [
            queue.take.eq(reading & ends_event),
            apb.prdata.eq(registers.read_data(values)),
            apb.pslverr.eq(self._access & ~allowed),
        ]
        if posted is None:
            m.d.comb += apb.pready.eq(1)
        else:
            event_selected = named(m, "event_selected", Cat(about_events).any())
            reads_event = named(m, "reads_event", ~apb.pwrite & event_selected)
            m.d.comb += [
                apb.pready.eq(~ResetSignal("bus") & (reads_event | ~posted.pending)),
                posted.post.eq(self._writing & registers.writable),
            ]
