"""The flags that say how fast the heart may beat."""

import argparse
import re

from evsense_models import InputError
from evsense_models.detector.heart_rates import SPECIES, HeartRates, rate_range

_RANGE = re.compile(r"\s*(\d+(?:\.\d*)?)\s*[-,:]\s*(\d+(?:\.\d*)?)\s*")


def add_heart_options(parser: argparse.ArgumentParser) -> None:
    """Add ``--species`` and ``--heart-rates``."""
    group = parser.add_mutually_exclusive_group()
    group.add_argument("--species", choices=list(SPECIES), help="whose heart (default: human)")
    group.add_argument(
        "--heart-rates",
        metavar="LOW-HIGH",
        help="in place of a species, the range of rates in beats a minute, such as 300-800",
    )


def heart_rates(args: argparse.Namespace) -> HeartRates | None:
    """The species or the range of rates that the flags give, if they give one."""
    if args.heart_rates is None:
        species: str | None = args.species
        return species
    if not (ends := _RANGE.fullmatch(args.heart_rates)):
        raise InputError(
            "--heart-rates needs the lowest and the highest rate in beats a minute, such as "
            f"300-800, not {args.heart_rates!r}"
        )
    return rate_range((float(ends[1]), float(ends[2])))
