"""``evsense evaluate mi DATASET``."""

import argparse
from dataclasses import fields, replace
from typing import Any

from evsense_firmware.energy import Node
from evsense_models import InputError
from evsense_models.quantities import format_life, format_quantity, parse_quantity
from evsense_models.tasks.infarction import CascadeDesign
from evsense_models.tasks.infarction.cascade import FEATURE_SETS, RANKINGS

from ...files.outputs import write_csv
from ...files.trained_models import NO_DIAGNOSIS, InfarctionModel
from ...flags.model import (
    add_model_options,
    check_before_training,
    chosen_sampler,
    refuse_flags,
    sampler_override,
)
from ...flags.recording import add_recording_options, read_options
from ...outcome import Outcome, columns
from ...recordings import open_recording
from .cutouts import BEATS_PER_SUBJECT
from .evaluation import InfarctionEvaluation, evaluate_infarction
from .lifetime import PERIOD_S, Schedule
from .recording import COLUMNS, classify_infarction, model_lead
from .splits import SPLITS, CascadeScore

_DESIGN_FLAGS = [item.name for item in fields(CascadeDesign)]
_SCORING_FLAGS = ("splits", "seed", "beats_per_subject")
_NODE_FLAGS = ("platform", "battery")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = NO_DIAGNOSIS
    parser.add_argument(
        "dataset", metavar="DATASET", help="the PTB folder or its name, or with --model one ECG"
    )
    design = CascadeDesign()
    group = parser.add_argument_group("cascade", "The defaults are those of Sopic et al.")
    group.add_argument(
        "--features",
        choices=list(FEATURE_SETS),
        help="72 of a wavelet transform (default), or a few cheap ones read off events",
    )
    group.add_argument(
        "--ranking", choices=RANKINGS, help="by relevance (default), or by relevance for the cost"
    )
    for flag, kind, meaning in (
        ("--levels", int, f"forests before the full one (default: {design.levels})"),
        ("--step", int, f"features that each level adds (default: {design.step})"),
        (
            "--vote-threshold",
            float,
            f"share of trees that must agree (default: {design.vote_threshold})",
        ),
        ("--splits", int, f"80/20 splits by subject (default: {SPLITS})"),
        ("--seed", int, "for the splits and the forests (default: 0)"),
        ("--beats-per-subject", int, f"the most to take (default: {BEATS_PER_SUBJECT})"),
    ):
        group.add_argument(flag, type=kind, metavar="N" if kind is int else "SHARE", help=meaning)
    group = parser.add_argument_group("battery life")
    group.add_argument(
        "--min-hours", type=float, metavar="H", help="find the fewest levels that last this long"
    )
    group.add_argument(
        "--period", metavar="TIME", help=f"between classified beats (default: {PERIOD_S:g}s)"
    )
    group.add_argument("--platform", metavar="NAME", help="a name or a TOML file (default: inyu)")
    group.add_argument("--battery", metavar="NAME", help="a name, a TOML file, or such as 500mAh")
    add_model_options(parser, "uniform", "beat")
    add_recording_options(parser)


def _given(args: argparse.Namespace, *names: str) -> dict[str, Any]:
    return {name: getattr(args, name) for name in names if getattr(args, name) is not None}


def _figures(score: CascadeScore, schedule: Schedule) -> dict[str, str]:
    g_means, cost = 100 * score.by_split["g_mean"], schedule.to_json(score.operations)
    keeps_up = cost["average_power_w"] is not None
    return {
        "G-mean %": f"{100 * score.mean():.2f}",
        "  SD between splits": "-" if score.g_mean_sd is None else f"{100 * score.g_mean_sd:.2f}",
        "  range": f"{g_means.min():.1f} to {g_means.max():.1f}",
        "sensitivity %": f"{100 * score.mean('sensitivity'):.2f}",
        "specificity %": f"{100 * score.mean('specificity'):.2f}",
        "features a beat": f"{score.features:.1f}",
        "operations a beat": f"{score.operations:,.0f}",
        "time a beat, derived": format_quantity(cost["time_per_beat_s"], "s"),
        "duty cycle %": f"{100 * cost['duty_cycle']:.2f}",
        "battery life": format_life(cost["battery_life_s"]) if keeps_up else "cannot keep up",
    }


def _report(result: InfarctionEvaluation) -> list[str]:
    table, design = result.splits.table, result.cascade.design
    cascade, full = (_figures(score, result.schedule) for score in (result.cascade, result.full))
    patients = int(table.diagnoses.sum())
    lines = [
        columns([("", "cascade", "full forest"), *((k, cascade[k], full[k]) for k in cascade)]),
        "",
        f"{len(table.subject):,} beats of {patients} patients and {len(table.subjects) - patients} "
        f"controls, lead {table.lead}, in {len(result.splits.tests)} splits by subject",
        str(table.sampling),
        f"forests on {', '.join(map(str, design.sizes))} {design.features} features, ranked by "
        f"{design.ranking}; one beat is classified every {result.schedule.period_s:g} s",
    ]
    if design.levels:
        shares = ", ".join(f"{share:.0%}" for share in result.cascade.sufficient)
        lines.append(f"the levels decide {shares} of the beats that reach them")
        lines.append(f"usually first: {', '.join(result.first_features)}")
    return lines + ([result.verdict.text] if result.verdict else [])


def _evaluate(args: argparse.Namespace) -> Outcome:
    refuse_flags(args, "output")
    if args.min_hours is not None and args.levels is not None:
        raise InputError("give either --levels or --min-hours, which finds them")
    check_before_training(args)
    design = _given(args, *_DESIGN_FLAGS)
    if args.min_hours is not None:
        design["levels"] = 0
    result = evaluate_infarction(
        args.dataset,
        chosen_sampler(args, "uniform"),
        CascadeDesign(**design),
        options=read_options(args),
        node=Node(args.platform or "inyu", **_given(args, "battery")),
        period_s=PERIOD_S if args.period is None else parse_quantity(args.period, "s", bare=True),
        min_life_s=None if args.min_hours is None else 3600 * args.min_hours,
        train_model=args.save_model is not None,
        **_given(args, *_SCORING_FLAGS),
    )
    lines = _report(result)
    if result.model:
        result.model.save(args.save_model, result.schedule.node.paths)
        lines.append(f"saved the model to {args.save_model}")
    elif args.save_model:
        lines.append("no model was saved")
    done = args.save_model is None or result.model is not None
    return Outcome("\n".join([*lines, "", NO_DIAGNOSIS]), result.to_json(), done)


def _classify(args: argparse.Namespace) -> Outcome:
    refuse_flags(args, *_DESIGN_FLAGS, *_SCORING_FLAGS, *_NODE_FLAGS, "min_hours", "period")
    model, options = InfarctionModel.load(args.model), read_options(args)
    if options.channel is None:
        options = replace(options, channel=model_lead(args.dataset, model, options))
    recording = open_recording(args.dataset, options, task="mi")
    beats = classify_infarction(recording, model, sampler_override(args, model.sampler.name))
    if args.output:
        write_csv(args.output, COLUMNS, beats.rows(), [args.model, *recording.paths])
    like = beats.decisions.infarction
    lines = [
        f"{like.sum():,} of {len(like):,} beats ({like.mean():.0%}) resemble the model's "
        "infarction group more than its control group",
        f"{beats.mean_features:.1f} of {beats.design.sizes[-1]} features were computed for a beat, "
        "on average",
        str(beats.sampling),
        "",
        NO_DIAGNOSIS,
    ]
    return Outcome("\n".join(lines), beats.to_json())


def execute(args: argparse.Namespace) -> Outcome:
    return _classify(args) if args.model else _evaluate(args)
