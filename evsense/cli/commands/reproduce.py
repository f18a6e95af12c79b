"""``evsense reproduce``: the papers' figures beside ours."""

import argparse
import textwrap
from pathlib import Path

from evsense_models import InputError

from ...files.outputs import check_output_file
from ...outcome import Outcome, columns
from ...reproduce.page import FITTED, cells, is_shown, write_page
from ...reproduce.papers import PAPERS, reproduce
from ...reproduce.table import PaperTable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "paper",
        nargs="?",
        type=str.lower,
        choices=PAPERS,
        metavar="PAPER",
        help=f"{', '.join(PAPERS)} (default: all)",
    )
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="FILE",
        help="also write the tables as Markdown, with SVG plots beside the file",
    )
    parser.add_argument(
        "-j", "--jobs", type=int, metavar="N", help="processes (default: one for each core)"
    )


def _text(table: PaperTable) -> str:
    lines = [table.title, textwrap.fill(table.method, 100)]
    if table.rows:
        rows, notes = cells(table)
        lines.append(columns(rows))
        for number, note in enumerate(notes, 1):
            lines.append(textwrap.fill(f"{number}. {note}", 100, subsequent_indent="   "))
    return "\n".join(lines)


def execute(args: argparse.Namespace) -> Outcome:
    if args.jobs is not None and args.jobs < 1:
        raise InputError("--jobs must be 1 or more")
    if args.output:
        check_output_file(args.output)
    results = reproduce([args.paper] if args.paper else list(PAPERS), args.jobs, for_json=args.json)
    if args.output:
        write_page(args.output, results)
    sections = [textwrap.fill(FITTED, 100)]
    for paper, tables in results.items():
        sections += [
            textwrap.fill(f"== {PAPERS[paper].citation}", 100),
            *map(_text, filter(is_shown, tables)),
        ]
    fields = ("label", "published", "ours", "difference", "note", "fitted")
    data = [
        {
            "paper": paper,
            "title": table.title,
            "method": table.method,
            "rows": [{name: getattr(row, name) for name in fields} for row in table.rows],
        }
        for paper, tables in results.items()
        for table in tables
    ]
    return Outcome(
        "\n\n".join(sections), {"format": "evsense-reproduce", "version": 1, "tables": data}
    )
