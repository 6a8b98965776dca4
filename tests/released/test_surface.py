"""Every released name, parameter, command and flag can still be used as it was."""

import inspect
import json
import pkgutil
from pathlib import Path

import pytest

from nolcourse.cli import _parser

SURFACE = json.loads(Path(__file__).with_name("surface.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", SURFACE["names"])
def test_a_name_takes_its_released_arguments(name):
    value, released = pkgutil.resolve_name(name), SURFACE["names"][name]
    if released is None:
        return
    signature = inspect.signature(value)
    unnamed = released.index("/") if "/" in released else 0
    named = [text for text in released[unnamed:] if text[0] not in "*/"]
    positional = [text.rstrip("=") for text in named if " " not in text]
    assert list(signature.parameters)[unnamed : unnamed + len(positional)] == positional
    for texts in (named, [text for text in named if "=" not in text]):
        signature.bind(*[None] * unnamed, **{text.split()[0].rstrip("="): None for text in texts})
    stars = {inspect.Parameter.VAR_POSITIONAL: 1, inspect.Parameter.VAR_KEYWORD: 2}
    open_ended = {stars.get(parameter.kind) for parameter in signature.parameters.values()}
    assert {text.count("*") for text in released if "*" in text} <= open_ended


@pytest.mark.parametrize("command", SURFACE["commands"])
def test_a_command_takes_its_released_flags(command):
    arguments, flags = SURFACE["commands"][command].values()
    needed = ["--student", "student01"] * (command == "submit")
    parse = _parser().parse_args
    assert parse([command, *(word for word in arguments if "?" not in word), *needed]).run
    for flag, values in flags.items():
        for value in values if isinstance(values, list) else [values and "1"]:
            given = parse([command, *arguments, *needed, flag, *filter(None, [value])])
            assert getattr(given, flag[2:].replace("-", "_"))
