"""The traits of a text: small pieces of it that outlast a disguise, each with its places.

A trait of code is an expression, cut off two or three levels down. A variable stands for the
expression last assigned to it, so names, temporaries and the order of lines make no difference.
A trait of prose is two words, side by side or one apart. Traits are hashes, for one process only.
"""

import ast
import builtins
import re
import unicodedata
import warnings
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress

Span = tuple[int, int]
_Value = tuple[int, int, int]  # an expression's hashes, down to one, two and three levels
_Scope = dict[str, _Value]

_UNKNOWN: _Value = (0, 0, 0)
_KNOWN = frozenset(vars(builtins)) - {"_"}
_EITHER_ORDER = frozenset({"Add", "Mult", "Eq", "NotEq", "And", "Or"})
_SAME = {"dot": "MatMult", "matmul": "MatMult", "absolute": "abs", "asarray": "array"}
_MIRRORED = {"Gt": "Lt", "GtE": "LtE"}
_MAGIC = re.compile(r"(?m)^([ \t]*)(?:%{1,2}[a-z]|![^=\n]).*")
_REMARK = re.compile(r'''(?s)""".*?"""|\'\'\'.*?\'\'\'|#[^\n]*''')
_WORD = re.compile(r"[\u3040-\u30ff\u3400-\u9fff]|\d+(?:\.\d+)?|[^\W\d_]+")


def parse(source: str) -> ast.Module | None:
    """Return a cell's syntax tree without IPython's commands, or None if it is not Python."""
    for text in (source, _MAGIC.sub(r"\1pass", source)):
        try:
            with warnings.catch_warnings(action="ignore"):
                return ast.parse(text)
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            continue
    return None


def code_traits(tree: ast.AST | None) -> dict[int, list[int]]:
    """Return the traits of code, each with the numbers of its lines.

    >>> one, other = "y = x - h * g(x)", "slope = grad(p)\\np -= slope * step  # go down"
    >>> code_traits(parse(one)).keys() == code_traits(parse(other)).keys()
    True
    """
    reader = _Reader()
    with suppress(RecursionError):  # what was read above an endless formula still counts
        reader.run([tree] if tree else [], {})
    return reader.traits


def word_traits(text: str, within: Iterable[Span] | None = None) -> dict[int, list[Span]]:
    """Return the traits of prose, or of some parts of a text, each with its places."""
    traits: dict[int, list[Span]] = defaultdict(list)
    for start, end in [(0, len(text))] if within is None else within:
        found = list(_WORD.finditer(text, start, end))
        words = [unicodedata.normalize("NFKC", word[0]).casefold() for word in found]
        for gap in (1, 2):
            for i in range(len(words) - gap):
                one, other = found[i].span(), found[i + gap].span()
                places = [(one[0], other[1])] if gap == 1 else [one, other]
                traits[hash((words[i], gap, words[i + gap]))] += places
    return traits


def remarks(source: str) -> list[Span]:
    """Return the places of the comments and docstrings in code."""
    return [match.span() for match in _REMARK.finditer(source)]


class _Reader:
    """Goes through code as Python would, but with expressions for values."""

    def __init__(self) -> None:
        self.traits: dict[int, list[int]] = defaultdict(list)
        self.line = 1
        self.modules = {"np", "numpy", "math", "scipy"}
        self.imported: dict[str, str] = {}

    def make(self, label: str, *parts: _Value) -> _Value:
        if not parts:
            return (hash(label),) * 3
        label = _SAME.get(label, label)
        tops, deeper = [part[0] for part in parts], [part[1] for part in parts]
        if label in _EITHER_ORDER:
            tops, deeper = sorted(tops), sorted(deeper)
        value = hash(label), hash((label, *tops)), hash((label, *deeper))
        self.traits[value[1]].append(self.line)
        self.traits[value[2]].append(self.line)
        return value

    def run(self, block: Iterable[ast.AST], scope: _Scope) -> None:
        for node in block:
            self.line = getattr(node, "lineno", self.line)
            match node:
                case ast.Assign(targets=targets, value=value):
                    for target in targets:
                        self.assign(target, value, scope)
                case ast.AnnAssign(target=target, value=ast.expr() as value):
                    self.assign(target, value, scope)
                case ast.AugAssign(target=target, op=op, value=value):
                    self.assign(target, ast.BinOp(target, op, value), scope)
                case ast.FunctionDef(name=name, args=args, body=body):
                    scope[name] = _UNKNOWN
                    self.run(body, _inside(scope, args))
                case ast.Return(value=ast.expr() as value):
                    self.make("return", self.value(value, scope))
                case ast.Expr(value=value):
                    self.value(value, scope)
                case ast.Import(names=names):
                    self.modules |= {each.asname or each.name.partition(".")[0] for each in names}
                case ast.ImportFrom(names=names):
                    self.imported |= {each.asname or each.name: each.name for each in names}
                case _:
                    self.branch(node, scope)

    def branch(self, node: ast.AST, scope: _Scope) -> None:
        """Read any other statement. What a loop or a branch assigns is not known outside it."""
        changed = dict.fromkeys(_assigned(node), _UNKNOWN)
        if isinstance(node, ast.For | ast.While):
            scope |= changed
        for _, field in ast.iter_fields(node):
            inner = dict(scope)
            for child in field if isinstance(field, list) else [field]:
                if isinstance(child, ast.expr):
                    self.value(child, inner)
                elif isinstance(child, ast.AST):
                    self.run([child], inner)
        scope |= changed

    def assign(self, target: ast.expr, source: ast.expr, scope: _Scope) -> None:
        pairs = [(target, source)]
        if isinstance(target, ast.Tuple) and isinstance(source, ast.Tuple):
            pairs = list(zip(target.elts, source.elts, strict=False))
        for each, value in [(each, self.value(part, scope)) for each, part in pairs]:
            if isinstance(each, ast.Name):
                scope[each.id] = value
            elif isinstance(each, ast.Tuple | ast.List):
                for index, name in enumerate(each.elts):
                    if isinstance(name, ast.Name):
                        scope[name.id] = self.make("Subscript", value, self.make(repr(index)))
            else:
                self.make("store", self.value(each, scope), value)

    def value(self, node: ast.AST, scope: _Scope) -> _Value:
        match node:
            case ast.Name(id=name):
                if name in scope:
                    return scope[name]
                known = self.imported.get(name) or (name in _KNOWN and name)
                return self.make(known) if known else _UNKNOWN
            case ast.Constant(value=value):
                is_truth = isinstance(value, bool)
                if isinstance(value, int | float) and not is_truth and abs(value) < 1e300:
                    return self.make(f"{value:.12g}")
                return self.make("text" if isinstance(value, str | int) else repr(value))
            case ast.BinOp(left=left, op=op, right=right):
                return self.make(type(op).__name__, *self.values([left, right], scope))
            case ast.UnaryOp(op=op, operand=operand):
                return self.make(type(op).__name__, self.value(operand, scope))
            case ast.BoolOp(op=op, values=values):
                return self.make(type(op).__name__, *self.values(values, scope))
            case ast.Compare(left=left, ops=[op], comparators=[right]):
                label = type(op).__name__
                sides = [right, left] if label in _MIRRORED else [left, right]
                return self.make(_MIRRORED.get(label, label), *self.values(sides, scope))
            case ast.Attribute(value=owner, attr=name):
                if self.is_module(owner, scope):
                    return self.make(name)
                is_own = isinstance(owner, ast.Name) and owner.id == "self"
                return _UNKNOWN if is_own else self.make(name, self.value(owner, scope))
            case ast.Call():
                return self.call(node, scope)
            case ast.Lambda(args=args, body=body):
                self.make("return", self.value(body, _inside(scope, args)))
                return _UNKNOWN
            case ast.ListComp() | ast.GeneratorExp() | ast.SetComp() | ast.DictComp():
                scope = scope | dict.fromkeys(_assigned(node), _UNKNOWN)
        parts = [n for n in ast.iter_child_nodes(node) if not isinstance(n, ast.expr_context)]
        label = "List" if isinstance(node, ast.Tuple) else type(node).__name__
        return self.make(label, *self.values(parts, scope))

    def values(self, nodes: Iterable[ast.AST], scope: _Scope) -> list[_Value]:
        return [self.value(node, scope) for node in nodes]

    def call(self, node: ast.Call, scope: _Scope) -> _Value:
        """Read a call, taking `np.mean(t)`, `mean(t)` and `t.mean()` for the same."""
        function = node.func
        parts = self.values([*node.args, *(each.value for each in node.keywords)], scope)
        if isinstance(function, ast.Attribute):
            if not self.is_module(function.value, scope):
                parts.insert(0, self.value(function.value, scope))
            return self.make(function.attr, *parts)
        name = function.id if isinstance(function, ast.Name) and function.id not in scope else ""
        return self.make(self.imported.get(name) or (name if name in _KNOWN else "call"), *parts)

    def is_module(self, node: ast.expr, scope: _Scope) -> bool:
        while isinstance(node, ast.Attribute):
            node = node.value
        return isinstance(node, ast.Name) and node.id in self.modules and node.id not in scope


def _inside(scope: _Scope, arguments: ast.arguments) -> _Scope:
    names = [*arguments.posonlyargs, *arguments.args, *arguments.kwonlyargs]
    return scope | dict.fromkeys((name.arg for name in names), _UNKNOWN)


def _assigned(node: ast.AST) -> list[str]:
    return [n.id for n in ast.walk(node) if type(n) is ast.Name and type(n.ctx) is ast.Store]
