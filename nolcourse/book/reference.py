"""The package reference, made from the docstrings."""

import dataclasses
import doctest
import inspect
import re
import textwrap
from collections.abc import Iterator
from enum import Enum
from functools import cached_property
from importlib import import_module
from typing import Any

MARKER = "% The reference is written here when the site is built."
PAGE = "chapters/reference/package"
_MODULES = (
    "nolcourse",
    "nolcourse.solvers",
    "nolcourse.problems",
    "nolcourse.analysis",
    "nolcourse.learning",
    "nolcourse.figures",
    "nolcourse.explorers",
    "nolcourse.practice",
)


def reference_markdown() -> str:
    """Return an entry for each public function and class, under the first module that has it."""
    blocks, seen = [], []
    for module in map(import_module, _MODULES):
        blocks += [f"## {module.__name__}", _docstring(module)]
        for name in sorted(module.__all__, key=lambda name: (name[0].isupper(), name)):
            item = getattr(module, name)
            if (inspect.isfunction(item) or inspect.isclass(item)) and item not in seen:
                seen.append(item)
                blocks += [f"### `{name}`", *_entry(name, item)]
    return "\n\n".join(blocks)


def _entry(name: str, item: Any) -> Iterator[str]:
    if inspect.isclass(item) and issubclass(item, Enum):
        yield ", ".join(f"`{member.value}`" for member in item)
    elif not (inspect.isclass(item) and issubclass(item, Exception)):
        call = textwrap.fill(name + _signature(item), 84, subsequent_indent="    ")
        yield f"```python\n{call}\n```"
    yield _docstring(item)
    for owner in inspect.getmro(item) if inspect.isclass(item) else ():
        for key, member in vars(owner).items() if owner.__module__.startswith("nolcourse") else ():
            if key.startswith("_") or (
                dataclasses.is_dataclass(owner) and key in owner.__annotations__
            ):
                continue
            if isinstance(member, property | cached_property) and member.__doc__:
                yield f"- `.{key}`: {_summary(member)}"
            elif inspect.isroutine(member) and member.__doc__:
                yield f"- `.{key}{_signature(getattr(owner, key))}`: {_summary(member)}"


def _signature(item: Any) -> str:
    """Return the parameters with their defaults. The docstrings say more than the types would."""
    parameters = [
        parameter.replace(annotation=inspect.Parameter.empty)
        for parameter in inspect.signature(item).parameters.values()
        if parameter.name != "self"
    ]
    text = str(inspect.Signature(parameters)).replace("=<factory>", "=...")
    return re.sub(r"<(?:function |class ')([\w.]+).*?>", r"\1", text)


def _summary(item: Any) -> str:
    return " ".join(_docstring(item).split("\n\n")[0].split())


def _docstring(item: Any) -> str:
    """Return a docstring as Markdown: plain text but for backticks, and examples as code."""
    text = inspect.getdoc(item) or ""
    blocks = []
    for paragraph in text.split("\n\n"):
        if doctest.DocTestParser().get_examples(paragraph):
            blocks.append(f"```pycon\n{paragraph}\n```")
        elif paragraph.startswith("  "):
            blocks.append(f"```text\n{textwrap.dedent(paragraph)}\n```")
        else:
            blocks.append(
                re.sub(r"(`[^`]*`)|([*_$<\[\\])", lambda m: m[1] or "\\" + m[2], paragraph)
            )
    return "\n\n".join(blocks)
