"""``evsense evaluate breath DATASET``."""

import argparse
from collections.abc import Iterator
from pathlib import Path

from evsense_models import InputError

from ...files.outputs import write_csv
from ...flags.recording import add_recording_options, read_options
from ...flags.sampler import add_sampler_options, sampler_choice
from ...outcome import Outcome, columns
from .evaluation import DEFAULT_RATE_HZ, BreathEvaluation, evaluate_breath
from .noise import SNR_STEPS_DB

_ERRORS = ("RMSE", "RMS increase", "uniform: RMSE", "RMS increase")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = f"Without a threshold, pas, lc and fan are tuned to {DEFAULT_RATE_HZ} events/s."
    parser.add_argument(
        "dataset",
        metavar="DATASET",
        help="the BIDMC folder, the name bidmc, or one recording, which needs no labels",
    )
    parser.add_argument("-o", "--output", type=Path, metavar="CSV", help="write each breath here")
    parser.add_argument(
        "--snr",
        nargs="?",
        const=",".join(map(str, SNR_STEPS_DB)),
        metavar="DB,DB",
        help="repeat with noise at these signal-to-noise ratios (alone: 30 dB down to 0)",
    )
    parser.add_argument(
        "--noise",
        default="nstdb",
        metavar="FOLDER",
        help="the noise records ma, em and bw (default: nstdb)",
    )
    add_sampler_options(parser)
    add_recording_options(parser)


def _cell(value: float | None) -> str:
    return "-" if value is None else f"{value:.2f}"


def _records(result: BreathEvaluation) -> str:
    annotators = (f"annotator {number}" for number in result.annotators)
    rows = [["record", "events/s", "breaths", "per min", "RMSE: uniform", *annotators]]
    for record in result.records:
        figures = [record.rate_per_min, record.sampling_rmse, *map(record.rmse, result.annotators)]
        name, rate_hz = record.recording.info.name, record.sampling.event_rate_hz
        rows.append([name, _cell(rate_hz), str(len(record.breaths)), *map(_cell, figures)])
    return columns(rows)


def _errors(result: BreathEvaluation, annotator: int) -> list[str]:
    return [
        _cell(figure)
        for uniform in (False, True)
        for figure in (
            result.rmse(annotator, uniform=uniform),
            result.rms_increase(annotator, uniform=uniform),
        )
    ]


def _scores(result: BreathEvaluation) -> str:
    rows = [["median, breaths/min", *_ERRORS]]
    for number in result.annotators:
        rows.append([f"against annotator {number}", *_errors(result, number)])
    if result.annotators_rmse is not None:
        rows.append(["between the annotators", _cell(result.annotators_rmse), "", "", ""])
    return columns(rows)


def _noise(result: BreathEvaluation) -> str:
    last = len(result.annotators)
    rows = [["SNR dB", "events/s", *(_ERRORS if last else ["RMSE against clean uniform samples"])]]
    for snr_db, noisy in result.noisy.items():
        errors = _errors(noisy, last) if last else [_cell(noisy.sampling_rmse)]
        rows.append([f"{snr_db:g}", _cell(noisy.sampling.event_rate_hz), *errors])
    return f"with noise{f', against annotator {last}' if last else ''}:\n{columns(rows, left=0)}"


def _paragraphs(result: BreathEvaluation) -> Iterator[str]:
    yield _records(result)
    yield str(result.sampling)
    if result.annotators:
        yield _scores(result)
    else:
        yield "There are no labels, so the error is that against the breaths in uniform samples."
    if result.noisy:
        yield _noise(result)


def _breaths(result: BreathEvaluation) -> Iterator[tuple[object, ...]]:
    for record in result.records:
        info = record.recording.info
        for index, rate in zip(record.breaths.tolist(), record.rates_per_min, strict=True):
            yield info.name, index, round(index / info.fs_hz, 3), rate and round(rate, 2)


def execute(args: argparse.Namespace) -> Outcome:
    try:
        snr_db = [float(word) for word in (args.snr or "").replace(",", " ").split()]
    except ValueError:
        raise InputError(f"--snr needs decibels such as 20,10,0, not {args.snr!r}") from None
    result = evaluate_breath(
        args.dataset,
        sampler_choice(args),
        options=read_options(args),
        snr_db=snr_db,
        noise=args.noise,
    )
    if args.output:
        header = ("record", "index", "time_s", "rate_per_min")
        write_csv(args.output, header, _breaths(result), result.paths)
    return Outcome("\n\n".join(_paragraphs(result)), result.to_json())
