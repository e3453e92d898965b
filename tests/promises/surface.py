"""Everything that a user's program can name. Run this file at a release to record it."""

import inspect
import json
from argparse import ArgumentParser
from pathlib import Path
from pkgutil import resolve_name
from unittest import mock

from npe2 import PluginManifest

import napari_despeckle as nd
from napari_despeckle.cli import parser

RECORD = Path(__file__).with_name("released.json")


def _parameters(function):
    """Those that can be given by position come first, before a "*"."""
    parameters = inspect.signature(function).parameters.values()
    words = [(p.kind, str(p.replace(annotation=p.empty))) for p in parameters]
    by_position = [word for kind, word in words if kind < inspect.Parameter.KEYWORD_ONLY]
    return {
        "positional": ", ".join(by_position),
        "named": [w for _, w in words[len(by_position) :]],
    }


def python():
    names = {name: getattr(nd, name) for name in nd.__all__}
    names |= {f"metrics.{name}": getattr(nd.metrics, name) for name in nd.metrics.__all__}
    return {name: _parameters(value) for name, value in names.items() if callable(value)}


def methods():
    return {f"{m.model} {m.solver}": list(m.parameters) for m in nd.methods()}


def _parser_of(command):
    with mock.patch.object(ArgumentParser, "parse_args", autospec=True) as parse_args:
        parser.parse([command])
    top = parse_args.call_args.args[0]
    return next(action for action in top._actions if action.dest == "command").choices[command]


def flags():
    return {
        name: [
            f"{flag} {choice}".strip()
            for action in _parser_of(name)._actions
            for flag in action.option_strings or [action.dest]
            for choice in action.choices or [""]
        ]
        for name in parser.COMMANDS
    }


def plugin():
    contributions = PluginManifest.from_distribution("napari-despeckle").contributions
    commands = {command.id: command for command in contributions.commands}
    widgets = {one.display_name: commands[one.command].python_name for one in contributions.widgets}
    return {
        "commands": list(commands),
        "samples": [sample.key for sample in contributions.sample_data],
        "widgets": {title: _controls(resolve_name(name)()) for title, name in widgets.items()},
    }


def _controls(container):
    """Their names, however they are nested."""
    names = []
    for control in container:
        names += [control.name, *(_controls(control) if hasattr(control, "insert") else ())]
    return list(filter(None, names))


PARTS = {part.__name__: part for part in (python, methods, flags, plugin)}

if __name__ == "__main__":
    RECORD.write_text(json.dumps({name: part() for name, part in PARTS.items()}, indent=1) + "\n")
