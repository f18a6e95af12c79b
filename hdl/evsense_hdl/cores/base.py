"""What every core has: its ports, its handshake and its timing."""

from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from amaranth import Module, Signal, Value, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from evsense_models.samplers import Core

_C = TypeVar("_C", bound=Core)


@dataclass(frozen=True)
class Timing:
    """A core's speed while its output is not stalled.

    Attributes:
        latency_clocks: From the clock that accepts a sample or a flush to the first clock on
            which the event that it causes is valid.
        clocks_per_sample: From one accepted sample or flush to the earliest next.
    """

    latency_clocks: int
    clocks_per_sample: int


class CoreComponent(wiring.Component, Generic[_C]):
    """A sampler in hardware, in the ``sync`` domain.

    Every core names two signals alike, and the proofs rely on them: ``started`` is high once a
    sample has been taken, and ``pending`` counts the samples taken since the last event.

    Args:
        core: The widths and options. Its threshold is not used, since that is a port.

    Ports:
        threshold: Is read on the clock that accepts a sample, and ignored on all others.
        i: A stream of ``sample`` and ``flush``. With ``flush`` set the sample is ignored, and
            the last sample is sent unless it has already been sent. A *transfer* is one sample
            or one flush.
        o: A stream of events: ``sample``, and ``delta``, the samples since the previous event.
    """

    def __init__(self, core: _C) -> None:
        self.core = core
        sample = signed(core.sample_bits)
        transfer = data.StructLayout({"sample": sample, "flush": 1})
        event = data.StructLayout({"sample": sample, "delta": core.delta_bits})
        super().__init__(
            {
                "threshold": In(core.threshold_bits),
                "i": In(stream.Signature(transfer)),
                "o": Out(stream.Signature(event)),
            }
        )

    @classmethod
    def timing(cls, core: _C) -> Timing:
        """By default a core takes a sample on every clock. Override this if yours is slower."""
        return Timing(latency_clocks=1, clocks_per_sample=1)

    def event_registers(self, m: Module) -> tuple[Signal, Signal]:
        """Make the two registers that drive the output's sample and delta, and return them."""
        kept = Signal(signed(self.core.sample_bits))
        kept_delta = Signal(self.core.delta_bits)
        m.d.comb += [self.o.p.sample.eq(kept), self.o.p.delta.eq(kept_delta)]
        return kept, kept_delta

    def handshake(self, m: Module, idle: Any = 1) -> Signal:
        """Drive the handshake, and return a signal that is high when a transfer is accepted.

        A transfer waits until the output is free, so no event is ever lost or changed. A core
        that takes several clocks passes ``idle``, which is high when it can begin a transfer.
        """
        m.d.comb += self.i.ready.eq(idle & (~self.o.valid | self.o.ready))
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        return named(m, "accept", self.i.valid & self.i.ready)

    # The names under which the guide of release 0.1.0 gave these methods.
    _accept, _event_registers = handshake, event_registers


def named(m: Module, name: str, value: Any, shape: Any = None) -> Signal:
    """Give a value a name in the Verilog and, where its range is known, a narrower shape."""
    signal = Signal(Value.cast(value).shape() if shape is None else shape, name=name)
    m.d.comb += signal.eq(value)
    return signal
