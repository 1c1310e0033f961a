"""Which statements of a side study's module its runs reach.

Such a module also holds the study's plan, and its other algorithms. Hashing it whole would make every run
stale whenever a seed was added.
"""

import ast
from collections.abc import Callable, Iterable, Iterator
from functools import cache

import neuropso
from neuropso.catalog import ALGORITHMS
from neuropso.study.modules import Source, in_package

EXPERIMENTS = "neuropso.experiments"


def in_experiments(name: str) -> bool:
    return name.startswith(f"{EXPERIMENTS}.")


@cache
def _statements(text: bytes) -> list[ast.stmt]:
    """With an import for each imported name."""
    found: list[ast.stmt] = []
    for statement in ast.parse(text).body:
        if isinstance(statement, ast.ImportFrom):
            found += [ast.ImportFrom(statement.module, [name], statement.level) for name in statement.names]
        else:
            found.append(statement)
    return found


def _defines(statement: ast.stmt) -> set[str]:
    """Empty for a statement that may change anything, such as a call or a loop. That one always counts."""
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return {statement.name}
    if isinstance(statement, ast.Import | ast.ImportFrom):
        return {(alias.asname or alias.name).partition(".")[0] for alias in statement.names} - {"*"}
    if isinstance(statement, ast.Assign | ast.AnnAssign):
        targets = statement.targets if isinstance(statement, ast.Assign) else [statement.target]
        nodes = [node for target in targets for node in ast.walk(target)]
        if not any(isinstance(node, ast.Attribute | ast.Subscript) for node in nodes):
            return {node.id for node in nodes if isinstance(node, ast.Name)}
    return set()


def _running_parts(node: ast.AST) -> Iterator[ast.AST]:
    """As `ast.walk`, without annotations."""
    yield node
    skipped = [getattr(node, "annotation", None), getattr(node, "returns", None)]
    for child in ast.iter_child_nodes(node):
        if child not in skipped:
            yield from _running_parts(child)


def _imported(module: str, name: str) -> list[str]:
    if module == "neuropso" and name in neuropso.__all__:
        return [getattr(neuropso, name).__module__]
    if in_experiments(module) and name != "*":
        return [f"{module}:{name}"]
    return [module, f"{module}.{name}"]


def _uses(statement: ast.stmt, module: str) -> Iterator[str]:
    for node in _running_parts(statement):
        if isinstance(node, ast.Name):
            yield f"{module}:{node.id}"
        elif isinstance(node, ast.ImportFrom):
            origin = ".".join(
                filter(None, [module.rsplit(".", node.level)[0] * bool(node.level), node.module])
            )
            yield from (used for alias in node.names for used in _imported(origin, alias.name))
        elif isinstance(node, ast.Import):
            for alias in node.names:
                yield from ["neuropso.__init__", alias.name] if in_package(alias.name) else []
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            # Text reaches code too: an algorithm's name, an address, or the target of a patch.
            text = f"neuropso.method.{ALGORITHMS[node.value]}" if node.value in ALGORITHMS else node.value
            if text.startswith("neuropso.") and text.replace(".", "").replace(":", "").isidentifier():
                yield text.partition(":")[0]


def reached(roots: Iterable[str], read: Callable[[str], Source | None]) -> tuple[list[ast.stmt], set[str]]:
    """From modules and `module:name`s: the statements of side studies that they use, and the other modules."""
    statements: dict[tuple[str, int], ast.stmt] = {}
    modules = set()
    waiting = set(roots)
    seen = set()
    while waiting:
        root = waiting.pop()
        seen.add(root)
        module, _, name = root.partition(":")
        source = read(module) if in_experiments(module) else None
        if source is None:
            modules.add(module)
            continue
        for place, statement in enumerate(_statements(source.content)):
            defined = _defines(statement)
            if not name or not defined or name.partition(".")[0] in defined:
                statements[module, place] = statement
                waiting |= set(_uses(statement, module)) - seen
    return [statements[key] for key in sorted(statements)], modules
