"""Record the command line's flags, and find what a later version has broken of them."""

import argparse
import runpy
import sys
from unittest import mock


def evsense(*words):
    """Run ``python -m evsense`` in this process, and return its exit status."""
    with mock.patch.object(sys, "argv", ["evsense", *map(str, words)]):
        try:
            runpy.run_module("evsense", run_name="__main__")
        except SystemExit as stop:
            return stop.code or 0
    return 0


def _parser_of(words):
    """The parser that answers ``--help``. A command's flags exist only once it is chosen."""
    with mock.patch.object(argparse.ArgumentParser, "print_help", autospec=True) as print_help:
        evsense(*words, "--help")
    return print_help.call_args.args[0]


def _subcommands(parser):
    groups = [a for a in parser._actions if isinstance(a, argparse._SubParsersAction)]
    return groups[0].choices if groups else {}


def flags_of(parser):
    """Describe a parser's arguments. Positional ones are numbered, as their names are not typed."""
    flags, positions = {}, 0
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction | argparse._HelpAction):
            continue
        facts = {"values": 1 if action.nargs is None else action.nargs}
        if isinstance(action, argparse._AppendAction):
            facts["repeats"] = True
        if action.required:
            facts["required"] = True
        if action.choices is not None:
            facts["choices"] = [str(choice) for choice in action.choices]
        if action.default not in (None, argparse.SUPPRESS) and action.nargs != 0:
            facts["default"] = str(action.default)
        positions += not action.option_strings
        flags |= dict.fromkeys(action.option_strings or [f"argument {positions}"], facts)
    return flags


def record(words=()):
    """Describe the arguments of every command and subcommand."""
    parser = _parser_of(words)
    commands = {" ".join(["evsense", *words]): flags_of(parser)}
    for name in _subcommands(parser):
        commands |= record((*words, name))
    return commands


# For each number of values that a flag took, the numbers that still accept all of those.
WIDER = {0: (0,), 1: (1, "?", "+", "*"), "?": ("?", "*"), "+": ("+", "*")}


def breaks(recorded, current):
    """List each way in which a command written for ``recorded`` fails or changes its meaning."""
    found = [f"{command} is gone" for command in recorded if command not in current]
    for command in sorted(recorded.keys() & current.keys()):
        before, now = recorded[command], current[command]
        found += [f"{command} {flag} is gone" for flag in before if flag not in now]
        for flag, new in now.items():
            old = before.get(flag, {})
            if new.get("required") and not old.get("required"):
                found.append(f"{command} {flag} is now required")
            if old:
                found += [f"{command} {flag} {fault}" for fault in _flag_breaks(old, new)]
    return found


def _flag_breaks(old, new):
    if new["values"] not in WIDER.get(old["values"], (old["values"],)):
        yield f"takes {new['values']} values, not {old['values']}"
    if old.get("repeats") and not new.get("repeats"):
        yield "can no longer be repeated"
    if not old.get("required") and new.get("default") != old.get("default"):
        yield f"has the default {new.get('default')}, which was {old.get('default')}"
    if "choices" in new:
        for choice in old.get("choices", ["any value"]):
            if choice not in new["choices"]:
                yield f"no longer accepts {choice}"
