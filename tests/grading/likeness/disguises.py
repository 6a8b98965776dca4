"""Twenty ways to copy a solution of hw03 and hide it. The copied code still does what it did.

A solution is a dictionary from each answer cell to its text.
"""

import ast
import builtins
import json
import random
import re
from pathlib import Path

INDEPENDENT = Path(__file__).with_name("independent")
CODE = ("gradient_descent", "forecast", "exact_descent", "heavy_ball", "tuned", "fit_line")
ALL = (*CODE, "written")
NAMES = re.findall(
    r"\w+", "val res cur arr out vec acc buf item data aux num part term thing total rec elem"
)
REMARKS = ["update", "main part", "see the lecture", "compute this first", "store it", "as asked"]
DEAD = ["{} = 0", "{} = []", "{} = np.zeros(3)", "if False:\n    print('{}')", "{} = 2 * 5 + 1"]
_PAIRS = """
    so:therefore since:because because:since about:roughly need:require needs:takes
    first:to_begin_with would:will try:choose get:obtain gets:finds gives:yields step:update
    steps:updates iterations:steps iteration:pass one:a_single only:merely just:simply cheap:quick
    identity:unit_matrix minimiser:optimum minimum:optimum removes:eliminates cause:reason
    standardise:normalise standardising:normalising standardised:normalised tune:adjust
    parameters:settings mean:average error:distance easy:simple whereas:while hence:thus find:get
    have:get costs:takes think:believe means:implies reaches:hits therefore:so if:when and:plus
    nothing:no_parameter still:also factor:rate then:next which:that we:I very:really"""
SYNONYMS = dict(pair.replace("_", " ").split(":") for pair in _PAIRS.split())


def read(folder=INDEPENDENT):
    """Return the solutions in a folder, by the names of their files."""
    return {p.stem: json.loads(p.read_text("utf-8")) for p in sorted(folder.glob("*.json"))}


def _blocks(tree):
    """Return the lists of statements inside functions."""
    functions = [node for node in tree.body if isinstance(node, ast.FunctionDef)]
    nodes = [node for function in functions for node in ast.walk(function)]
    blocks = [getattr(node, part, None) for node in nodes for part in ("body", "orelse")]
    return [block for block in blocks if isinstance(block, list) and block]


def _fresh(rng):
    return f"{rng.choice(NAMES)}_{rng.randrange(10_000)}"


def _names(node):
    return {each.id for each in ast.walk(node) if isinstance(each, ast.Name)}


def rename(tree, rng):
    """Give new names to the variables, inner functions and their arguments."""
    for top in (node for node in tree.body if isinstance(node, ast.FunctionDef)):
        nodes = list(ast.walk(top))
        own = {n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}
        own |= {n.arg for n in nodes if isinstance(n, ast.arg)}
        own |= {n.name for n in nodes[1:] if isinstance(n, ast.FunctionDef)}
        own -= {arg.arg for arg in top.args.args} | set(vars(builtins))
        own -= {n.arg for n in nodes if isinstance(n, ast.keyword)}
        new = {name: _fresh(rng) for name in sorted(own)}
        for node in nodes[1:]:
            for part in ("id", "arg", "name"):
                if getattr(node, part, None) in new:
                    setattr(node, part, new[getattr(node, part)])


def reorder(tree, rng):
    """Swap neighbouring assignments that do not depend on each other."""
    for block in _blocks(tree):
        for i in range(len(block) - 1):
            a, b = block[i : i + 2]
            if not (isinstance(a, ast.Assign) and isinstance(b, ast.Assign)):
                continue
            if not (_names(a.targets[0]) & _names(b) or _names(b.targets[0]) & _names(a)):
                block[i : i + 2] = b, a


def loops(tree, rng):
    """Turn `for` over a range into `while`."""
    for block in _blocks(tree):
        for loop in [node for node in block if isinstance(node, ast.For)]:
            counted = re.fullmatch(r"range\((?:0, )?([^,]+)\)", ast.unparse(loop.iter))
            if counted and not any(isinstance(n, ast.Continue) for n in ast.walk(loop)):
                k = ast.unparse(loop.target)
                start, new = ast.parse(f"{k} = 0\nwhile {k} < {counted[1]}:\n    {k} += 1").body
                loop.body += new.body
                new.body = loop.body
                block[block.index(loop) : block.index(loop) + 1] = start, new


def temporaries(tree, rng):
    """Work out a part of each formula on a line of its own."""
    for block in _blocks(tree):
        for line in [n for n in block if isinstance(n, ast.Assign | ast.Return) and n.value]:
            holder, part = line, "value"
            if isinstance(line.value, ast.BinOp):
                holder, part = line.value, rng.choice(["left", "right"])
            if isinstance(getattr(holder, part), ast.BinOp | ast.Call):
                name = _fresh(rng)
                new = ast.parse(f"{name} = {ast.unparse(getattr(holder, part))}").body[0]
                setattr(holder, part, ast.Name(name, ast.Load()))
                block.insert(block.index(line), new)


def dead(tree, rng):
    """Add lines that do nothing."""
    for block in _blocks(tree):
        line = ast.parse(rng.choice(DEAD).format(_fresh(rng))).body[0]
        block.insert(rng.randrange(len(block)), line)


def mirror(tree, rng):
    """Write a * b as b * a, and a < b as b > a."""
    other = {ast.Lt: ast.Gt, ast.Gt: ast.Lt, ast.LtE: ast.GtE, ast.GtE: ast.LtE}
    for node in ast.walk(tree):
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult):
            node.left, node.right = node.right, node.left
        elif isinstance(node, ast.Compare) and len(node.ops) == 1 and type(node.ops[0]) in other:
            node.ops = [other[type(node.ops[0])]()]
            node.left, node.comparators = node.comparators[0], [node.left]


def layout(tree, rng):
    """Drop the docstrings and annotations. Writing the tree out changes the rest."""
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef):
            node.body, node.returns = node.body[bool(ast.get_docstring(node)) :], None
        elif isinstance(node, ast.arg):
            node.annotation = None


def reword(text, rng):
    """Put in synonyms, drop a word here and there, and swap two sentences of each paragraph."""

    def other(word):
        return SYNONYMS.get(word[0].lower(), "" if rng.random() < 0.04 else word[0])

    paragraphs = []
    for paragraph in re.sub(r"(?<![\\\w])[A-Za-z]{2,}\b", other, text).split("\n\n"):
        sentences = re.split(r"(?<=[a-z][.!]) ", paragraph)
        paragraphs.append(" ".join(sentences[:-2] + sentences[-2:][::-1]))
    return "\n\n".join(paragraphs)


EVERYTHING = (layout, loops, temporaries, reorder, mirror, dead, rename)
# What is done to the code, whether the prose is reworded, and which answers are copied.
RECIPES = {
    "word for word": ((), False, ALL),
    "new comments and layout": ((layout,), False, ALL),
    "renamed": ((rename,), False, ALL),
    "renamed, reworded": ((layout, rename), True, ALL),
    "reordered": ((reorder, rename), True, ALL),
    "while for for": ((loops, rename), True, ALL),
    "temporaries": ((temporaries, rename), True, ALL),
    "dead code": ((dead, rename), True, ALL),
    "mirrored": ((mirror, rename), True, ALL),
    "every disguise": (EVERYTHING, True, ALL),
    "code only, renamed": ((layout, rename), False, CODE),
    "code only, loops and order": ((loops, reorder, rename), False, CODE),
    "code only, temporaries and dead code": ((temporaries, dead, rename), False, CODE),
    "code only, every disguise": (EVERYTHING, False, CODE),
    "the last four answers, every disguise": (EVERYTHING, True, ALL[3:]),
    "tasks 2, 4 and 6, renamed": ((layout, rename), False, CODE[1::2]),
    "tasks 3 to 6, every disguise": (EVERYTHING, False, CODE[2:]),
    "task 6 and the prose, disguised": ((temporaries, reorder, rename), True, ALL[5:]),
    "the prose alone, word for word": ((), False, ALL[6:]),
    "the prose alone, reworded": ((), True, ALL[6:]),
}


def disguise(recipe, source, own):
    """Return the solution `own` with answers copied from `source`."""
    (steps, is_reworded, tasks), rng, copy = RECIPES[recipe], random.Random(recipe), dict(own)
    for task in tasks:
        text = source[task]
        if task == "written":
            text = reword(text, rng) if is_reworded else text
        elif steps:
            tree = ast.parse(text)
            for step in steps:
                step(tree, rng)
            lines = ast.unparse(tree).split("\n")
            text = "\n".join(s + f"  # {rng.choice(REMARKS)}" * (rng.random() < 0.2) for s in lines)
        copy[task] = text
    return copy
