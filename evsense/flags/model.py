"""The flags with which a task saves a trained model, or runs one on a recording."""

import argparse
from collections.abc import Iterator
from pathlib import Path

from evsense_models import InputError

from ..choice import SamplerChoice, flag
from ..datasets.locate import find_dataset
from ..datasets.publishers import is_published
from ..files.outputs import refuse_overwrite
from .sampler import add_sampler_options, sampler_choice, sampler_settings


def add_model_options(parser: argparse.ArgumentParser, default_sampler: str, row: str) -> None:
    """Add ``--save-model``, ``--model``, ``-o`` and the sampler's flags."""
    group = parser.add_argument_group("trained models")
    either = group.add_mutually_exclusive_group()
    either.add_argument(
        "--save-model", type=Path, metavar="JSON", help="also train on every subject, and save that"
    )
    either.add_argument(
        "--model",
        type=Path,
        metavar="JSON",
        help="classify one unlabelled recording, by default with the model's own sampler",
    )
    group.add_argument(
        "-o", "--output", type=Path, metavar="CSV", help=f"with --model, write each {row} here"
    )
    add_sampler_options(parser, default=default_sampler)
    parser.set_defaults(sampler=None)  # to tell whether it was given


def chosen_sampler(args: argparse.Namespace, default: str) -> SamplerChoice:
    """The sampler that the flags ask for, or else ``default``."""
    return sampler_choice(argparse.Namespace(**vars(args) | {"sampler": args.sampler or default}))


def sampler_override(args: argparse.Namespace, trained: str) -> SamplerChoice | None:
    """The sampler that the flags put in place of a model's own, if they do."""
    flags = (args.sampler, args.threshold, args.event_rate, args.adc_rate)
    given = any(flags) or sampler_settings(args)
    return chosen_sampler(args, trained) if given else None


def refuse_flags(args: argparse.Namespace, *names: str) -> None:
    """Refuse those of the flags that were given, as they belong to the task's other use."""
    for name in names:
        if getattr(args, name) is not None:
            use = (
                "a data set, so leave out --model" if args.model else "one recording, with --model"
            )
            raise InputError(f"{flag(name)} is for {use}")


def check_before_training(args: argparse.Namespace) -> None:
    """Refuse a missing data set, or a model that would replace its files, before the wait."""
    if not is_published(args.dataset):
        try:
            find_dataset(args.dataset)
        except InputError as error:
            raise InputError(f"{error}. To classify one recording, give --model") from None
    if (path := args.save_model) is None:
        return
    refuse_overwrite(path, _dataset_files(args.dataset))


def _dataset_files(dataset: str) -> Iterator[Path]:
    place = find_dataset(dataset)
    yield place
    yield from place.rglob("*")
