"""Estimate a node's power and battery life from an event stream."""

from collections.abc import Mapping
from dataclasses import fields, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from evsense_firmware.energy import (
    Budget,
    EnergyEstimate,
    Load,
    Node,
    OverloadError,
    Part,
    price_load,
)
from evsense_firmware.energy.emulated import with_emulation
from evsense_firmware.energy.packing import with_packing
from evsense_firmware.figure import Figure
from evsense_models import EventSource, Source, WrongTypeError
from evsense_models.arguments import checked
from evsense_models.samplers import Core
from evsense_models.samplers.parameters import chosen_parameters

from ..acquisition import acquire, clocks_per_sample
from ..files.events import open_events

__all__ = [
    "Budget",
    "EnergyEstimate",
    "Figure",
    "Node",
    "OverloadError",
    "Part",
    "estimate_energy",
]


@checked
def estimate_energy(
    events: EventSource | str | Path, node: Node | None = None, **node_keywords: Any
) -> EnergyEstimate:
    """The power of a node that handles these events, beside that of uniform sampling at their rate.

    Args:
        events: A stream, or the path of an events file. It is read in pieces.
        node: The node; by default an STM32L151 that detects beats.
        node_keywords: Fields of :class:`Node`, such as ``platform="mrwolf", radio="ble"``.

    Returns:
        Both budgets, with the battery's life and what the estimate leaves out.

    Raises:
        OverloadError: The design does not fit the node.

    Example:
        ``estimate_energy("events.csv", platform="nrf52840", adc="max30003", radio="ble")``
    """
    node = node_with(node, node_keywords)
    stream = open_events(events) if isinstance(events, str | Path) else events
    return price_load(summarise_load(stream, node), node)


def node_with(node: Node | None, keywords: Mapping[str, Any]) -> Node:
    """The node, or else the default one, with some fields replaced by a caller's keywords."""
    known = [item.name for item in fields(Node)]
    for key in keywords:
        if key not in known:
            close = get_close_matches(key, known, n=1)
            advice = f"did you mean `{close[0]}`?" if close else f"a node has {', '.join(known)}"
            if key in (item.name for item in chosen_parameters(Core)):
                advice = f"it belongs to the sampler, as in `Fan({key}=...)`"
            raise WrongTypeError(f"there is no keyword `{key}`; {advice}")
    if node is None:
        return Node(**keywords)
    return replace(node, **keywords) if keywords else node


def summarise_load(
    events: EventSource, node: Node | None = None, *, signal: Source | None = None
) -> Load:
    """Reduce a stream to counts, so that :func:`price_load` can price it on many nodes.

    Args:
        events: The stream.
        node: Of the node only :attr:`Node.load_key` counts.
        signal: The recording behind the events. If the node packs, the baseline packs this.
    """
    node = node or Node()
    load = Load.of(events, node.parts.platform.window, clocks_per_sample)
    if node.packet_format:
        source = events.info.source
        if signal is not None and signal.info.fs_hz != source.fs_hz:
            signal = acquire(signal, source.fs_hz)
        load = with_packing(load, events, node, signal)
    return with_emulation(load, events, node) if node.emulate else load
