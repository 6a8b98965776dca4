"""Noticing, and undoing, changes to the code that the tests rely on.

A student's code shares a process with the tests, so this cannot be complete. It defeats the plain
ways: assigning to a module or a class, swapping a function's code, or replacing a module.
What Python and its libraries write into a class by themselves must never be taken for one of these.
"""

import builtins
import inspect
import sys
from collections.abc import Callable
from types import FunctionType, ModuleType
from typing import Any

_LIBRARIES = """builtins json math numpy numpy.linalg numpy.testing numpy.random scipy.linalg
scipy.special contextlib functools"""
_SET_BY_IPYTHON = {"_", "exit", "quit", "display", "get_ipython"}


def make_guard() -> Callable[[], list[str]]:
    """Note the watched code as it is; return a function that puts it back and says what differed.

    That function uses nothing but its own variables, which assignments elsewhere do not reach.
    """
    names = {name for name in sys.modules if name.partition(".")[0] in ("nolcourse", "checks")}
    modules = {n: sys.modules[n] for n in (*sorted(names), *_LIBRARIES.split()) if n in sys.modules}
    values: list[tuple[str, Any, Any, str, Any]] = []  # label, owner, its dictionary, key, value
    functions: list[tuple[str, FunctionType, Any, Any]] = []
    classes: list[tuple[str, type, set[str]]] = []
    tables: list[tuple[str, Any, Any]] = []
    kinds: list[tuple[str, ModuleType, type, set[str]]] = []

    def note(label: str, owner: Any, ours: bool) -> None:
        for key, value in list(vars(owner).items()):
            if key in _SET_BY_IPYTHON or key.startswith("__annotat"):
                continue
            name = f"{label}.{key}"
            is_code = callable(value) or isinstance(value, ModuleType | property | classmethod)
            if is_code or key.isupper():
                values.append((name, owner, vars(owner), key, value))
            if isinstance(value, FunctionType):
                layers = {value, inspect.unwrap(value)} if ours else {value}
                functions.extend(
                    (name, f, f.__code__, f.__defaults__)
                    for f in layers
                    if isinstance(f, FunctionType)
                )
            elif ours and isinstance(value, type) and value.__module__ == label:
                note(name, value, ours)
                classes.append((name, value, set(vars(value))))
            elif ours and key.isupper() and isinstance(value, list | dict) and value:
                tables.append((name, value, value.copy()))

    for name, module in modules.items():
        note(name, module, name in names)
        if name in names:
            kinds.append((name, module, type(module), set(vars(builtins)) - set(vars(module))))

    loaded, absent = sys.modules, object()
    assign, remove, size, kind_of = setattr, delattr, len, type
    has, can_call = hasattr, callable

    def is_bookkeeping(cls: type, key: str) -> bool:
        """Tell whether a new entry of a class, such as a cache, leaves its behaviour as it was."""
        value = cls.__dict__[key]
        inherited = [base.__dict__[key] for base in cls.__mro__[1:] if key in base.__dict__]
        if key == "__init__":  # a protocol's subclass copies it down when it is first called
            return [each for each in inherited if each is value] != []
        is_code = can_call(value) or has(kind_of(value), "__get__")
        is_own = key.endswith("__") or not inherited  # each class has its own `__slotnames__`
        return key.startswith("__annotat") or (key[:1] == "_" and is_own and not is_code)

    def restore() -> list[str]:
        changed = []
        for label, owner, dictionary, key, value in values:
            if dictionary.get(key, absent) is not value:
                changed.append(label)
                assign(owner, key, value)
        for label, function, code, defaults in functions:
            if function.__code__ is not code or function.__defaults__ is not defaults:
                changed.append(label)
                function.__code__, function.__defaults__ = code, defaults
        for label, cls, keys in classes:
            for key in cls.__dict__.keys() - keys:
                if not is_bookkeeping(cls, key):
                    changed.append(f"{label}.{key}")
                    remove(cls, key)
        for label, table, content in tables:
            if size(table) < size(content):
                changed.append(label)
                table.clear()
                (table.update if kind_of(content) is dict else table.extend)(content)
        for label, module, kind, unshadowed in kinds:
            if kind_of(module) is not kind:
                changed.append(label)
                ModuleType.__setattr__(module, "__class__", kind)
            for key in unshadowed & module.__dict__.keys():
                changed.append(f"{label}.{key}")
                del module.__dict__[key]
        for label, module in modules.items():
            if loaded.get(label) is not module:
                changed.append(label)
                loaded[label] = module
        return changed

    return restore
