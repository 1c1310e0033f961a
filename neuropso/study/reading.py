"""Reading the researcher's code without running it: what a function says, and which names it uses."""

import ast
import dis
import linecache
from bisect import bisect_left
from collections.abc import Iterator
from functools import cache
from importlib.util import resolve_name
from itertools import pairwise
from types import CodeType, FunctionType
from typing import Any

from neuropso.study.revisions import syntax

LAYOUT = {"NOP", "EXTENDED_ARG", "PUSH_NULL"}  # whether these appear depends on the text around a function
CLASS_PROSE = {"__doc__", "__qualname__", "__firstlineno__"}


def _nested(code: CodeType) -> list[CodeType]:
    """The code itself, and that of the functions and classes within it."""
    return [code, *(part for item in code.co_consts if isinstance(item, CodeType) for part in _nested(item))]


@cache
def _steps(code: CodeType) -> list[dis.Instruction]:
    return [step for step in dis.get_instructions(code) if step.opname not in LAYOUT]


def words(function: FunctionType) -> set[str]:
    """All the names that it uses, those of attributes included."""
    return {word for code in _nested(function.__code__) for word in code.co_names}


def variables(function: FunctionType) -> dict[str, Any]:
    """The global variables that it reads."""
    steps = [step for code in _nested(function.__code__) for step in _steps(code)]
    names = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
    return {name: function.__globals__[name] for name in sorted(names) if name in function.__globals__}


def imports(function: FunctionType) -> Iterator[str]:
    """Every module that it may import while it runs. Some of the names are not modules."""
    steps = [step for code in _nested(function.__code__) for step in _steps(code)]
    package = function.__globals__.get("__package__")
    for level, members, step in zip(steps, steps[1:], steps[2:]):
        if step.opname == "IMPORT_NAME" and (package or not level.argval):
            module = resolve_name("." * level.argval + step.argval, package)
            yield from [module, *(f"{module}.{member}" for member in members.argval or ())]
    if {"import_module", "__import__"} & words(function):
        yield from (step.argval for step in steps if step.opname == "LOAD_CONST" and type(step.argval) is str)


def _bytecode(code: CodeType) -> str:
    """Without line numbers and docstrings. A jump's target is given as the number of a step."""
    offsets = [step.offset for step in _steps(code)]
    found: list[Any] = [code.co_varnames, code.co_argcount, code.co_kwonlyargcount]
    for step, following in pairwise([*_steps(code), _steps(code)[-1]]):
        argument = code.co_consts[step.arg or 0] if step.opcode in dis.hasconst else step.argval
        if step.opcode in dis.hasjrel:
            argument = bisect_left(offsets, argument)
        elif isinstance(argument, CodeType):
            argument = _bytecode(argument)
        elif isinstance(argument, frozenset):
            argument = sorted(map(repr, argument))
        if not (following.opname == "STORE_NAME" and following.argval in CLASS_PROSE):
            found.append((step.opname.replace("LOAD_METHOD", "LOAD_ATTR"), argument))
    handlers = dis.Bytecode(code).exception_entries  # type: ignore[attr-defined]
    return repr([found, [bisect_left(offsets, offset) for handler in handlers for offset in handler[:3]]])


@cache
def _definitions(source: str | bytes) -> dict[tuple[str, str], str]:
    """The syntax of each function in a source, by its name and its bytecode. A lambda's is left empty."""
    try:
        tree = ast.parse(source)
        codes = _nested(compile(tree, "", "exec", dont_inherit=True))
    except SyntaxError:
        return {}
    texts = {}
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef):
            first_line = node.decorator_list[0].lineno if node.decorator_list else node.lineno
            texts[node.name, first_line] = repr(syntax([node.args, node.body]))
    return {(it.co_qualname, _bytecode(it)): texts.get((it.co_name, it.co_firstlineno), "") for it in codes}


def written(function: FunctionType, source: str | bytes) -> str | None:
    """The function's syntax in this source, or None if the source does not have the code that Python holds."""
    name = function.__code__.co_qualname
    name = function.__qualname__ if name.startswith("__autoreload") else name
    return _definitions(source).get((name, _bytecode(function.__code__)))


def says(function: FunctionType, source: bytes | None) -> str:
    """Its syntax tree, if its file or its notebook's cell still has the text. Otherwise its bytecode."""
    text = source or "".join(linecache.getlines(function.__code__.co_filename))
    return written(function, text) or _bytecode(function.__code__)


@cache
def actions(source: bytes) -> str:
    """The statements that act when a file is imported, such as calls. The others only give names to values."""
    naming = ast.FunctionDef | ast.ClassDef | ast.Import | ast.ImportFrom | ast.AnnAssign
    kept = []
    for statement in ast.parse(source).body:
        is_assignment = isinstance(statement, ast.Assign) and isinstance(statement.targets[0], ast.Name)
        is_main_guard = isinstance(statement, ast.If) and "'__main__'" in ast.unparse(statement.test)
        if not (isinstance(statement, naming) or is_assignment or is_main_guard):
            kept.append(statement)
    return repr(syntax(kept))


def constants(source: bytes) -> Iterator[tuple[list[str], Any]]:
    """Those that a file spells out, such as `REACH = 50`. A constant of a class has that class's name first."""
    for code in _nested(compile(source, "", "exec", dont_inherit=True)):
        for load, store in pairwise(_steps(code)):
            if (load.opname, store.opname) == ("LOAD_CONST", "STORE_NAME"):
                yield f"{code.co_qualname}.{store.argval}".removeprefix("<module>.").split("."), load.argval
