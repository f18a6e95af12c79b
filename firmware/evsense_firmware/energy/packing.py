"""Add to a load the bytes that the firmware's encoder makes of its stream."""

from dataclasses import replace

from evsense_models import EventSource, Source
from evsense_models.packing import PackedSize, PacketMeter
from evsense_models.samplers import Uniform

from .interpolated import Interpolated
from .load import Load, PacketFormat
from .node import Node


def with_packing(load: Load, events: EventSource, node: Node, signal: Source | None) -> Load:
    """The load with its packed size and its baseline's, or as it is if nothing is packed.

    Args:
        load: The summary of ``events``.
        events: The stream.
        node: The node, whose radio or flash sets the size of a packet.
        signal: The samples that the sampler was given, for the baseline to pack. Without them it
            packs the lines between the events, which take fewer bits than a real signal.
    """
    packets = node.packet_format
    if packets is None or load.projected:
        return load
    own = baseline = _measure(events, packets, load.window_s)
    rebuilt, scale = signal is None and not load.traits.keeps_everything, 1.0
    if not load.traits.keeps_everything:
        uniform = Uniform().stream(signal or Interpolated(events))
        baseline = _measure(uniform, packets, load.window_s)
    if rebuilt and load.switched:  # the baseline also samples between the bursts
        scale = float(load.duration_s.sum() / (load.observed_s.sum() or 1))
    return replace(
        load,
        packed_as=packets,
        packed_bytes=own.bytes,
        packets=own.packets,
        baseline_packed_bytes=baseline.bytes * scale,
        baseline_packets=baseline.packets * scale,
        baseline_is_rebuilt=rebuilt,
    )


def _measure(events: EventSource, packets: PacketFormat, window_s: float) -> PackedSize:
    info = events.info
    meter = PacketMeter(
        info,
        packets.size,
        error=packets.error_codes if info.traits.keeps_everything else 0,
        window=min(round(window_s * info.source.fs_hz), info.source.length),
        deadline=packets.closed_each_window,
    )
    for block in events.blocks():
        meter.feed(block)
    return meter.finish()
