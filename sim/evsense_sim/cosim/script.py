"""The transfers of one run, kept in a file, and the scoring of what the bench reports on them."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from evsense_models.samplers import Core
from evsense_models.signals import Ints

from ..comparison import Comparison, Scoreboard
from .reports import Reports
from .stimulus import TRANSFER, Action, Transfers


@dataclass(frozen=True)
class _Piece:
    """Transfers ``[start, stop)`` of the file: samples, or one other action."""

    start: int
    stop: int
    action: int
    index: int  # of the first sample, in its scenario


class Script:
    """Scenarios, one after another, in the file that the bench reads."""

    def __init__(self, core: Core, folder: Path) -> None:
        self.length = 0
        self._core = core
        self._path = folder / "transfers.bin"
        self._scenarios: dict[str, list[_Piece]] = {}

    def add(self, name: str, chunks: Iterable[tuple[int, Transfers]]) -> None:
        """Append a scenario, given as transfers with the index of their first sample."""
        pieces = self._scenarios[name] = []
        with self._path.open("ab") as file:
            for index, transfers in chunks:
                file.write(transfers.tobytes())
                for start, stop in _runs(transfers):
                    action = int(transfers["kind"][start])
                    pieces.append(_Piece(self.length + start, self.length + stop, action, index))
                    index += (stop - start) * (action == Action.SAMPLE)
                self.length += len(transfers)

    def transfer_of(self, name: str, index: int) -> int:
        """The transfer that carries a scenario's sample, or else the nearest before it."""
        pieces = [piece for piece in self._scenarios[name] if piece.action == Action.SAMPLE]
        piece = pieces[max(bisect_right(pieces, index, key=lambda item: item.index) - 1, 0)]
        return min(piece.start + index - piece.index, piece.stop - 1)

    def score(self, reports: Reports, simulator: str) -> dict[str, Comparison]:
        """Compare the reported events with the model's, in each scenario that was begun."""
        results: dict[str, Comparison] = {}
        resets = 0
        for name, pieces in self._scenarios.items():
            if results and pieces[0].start >= reports.last_transfer:
                break
            board = Scoreboard(self._core)
            for stretch in _between_resets(pieces):
                self._score_stretch(board, stretch, reports, resets)
                resets += 1
            results[name] = board.comparison(simulator)
        return results

    def _score_stretch(
        self, board: Scoreboard, pieces: list[_Piece], reports: Reports, resets: int
    ) -> None:
        events = reports.events(resets, self._core.sample_bits)
        drained = len(pieces) > 1 and pieces[-2].action == Action.DRAIN
        board.reset(pieces[0].index)
        for piece in pieces:
            if piece.action == Action.SAMPLE:
                count, offset = piece.stop - piece.start, piece.start * TRANSFER.itemsize
                transfers = np.fromfile(self._path, TRANSFER, count, offset=offset)
                expected = board.feed(transfers["sample"], transfers["threshold"])
            elif piece.action == Action.FLUSH:
                expected = board.flush()
            else:
                continue
            actual = events.take(len(expected[0]))
            if not drained:  # a sudden reset may take with it the events still on their way
                expected = expected[0][: len(actual[0])], expected[1][: len(actual[0])]
            board.check(expected, actual)
        nothing: Ints = np.empty(0, dtype=np.int64)
        board.check((nothing, nothing), events.take())


def _runs(transfers: Transfers) -> Iterator[tuple[int, int]]:
    others = np.flatnonzero(transfers["kind"] != Action.SAMPLE)
    edges = np.unique(np.r_[0, others, others + 1, len(transfers)]).tolist()
    return pairwise(edges)


def _between_resets(pieces: list[_Piece]) -> Iterator[list[_Piece]]:
    first = 0
    for place, piece in enumerate(pieces, 1):
        if piece.action == Action.RESET:
            yield pieces[first:place]
            first = place
