"""Lets a solution or a test use the code of a notebook that exports nothing."""

import ast
from pathlib import Path
from types import ModuleType


def definitions(script: str | Path) -> ModuleType:
    """A notebook's imports, functions, classes and CONSTANTS as a module, without running its demonstrations."""
    tree = ast.parse(Path(script).read_text("utf-8-sig"))
    tree.body = [
        node
        for node in tree.body
        if isinstance(node, ast.Import | ast.ImportFrom | ast.FunctionDef | ast.ClassDef)
        or (isinstance(node, ast.Assign) and ast.unparse(node.targets[0]).isupper())
    ]
    module = ModuleType(__name__)  # a dataclass looks its module up by name
    exec(compile(tree, script, "exec"), vars(module))
    return module
