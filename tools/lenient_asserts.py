"""Run in a notebook's kernel before its first cell. A broken `assert` is then noted, and the cell goes on.

Only the sync does this, so that it can list every claim that an edit has broken. In the tests, an assert raises.
"""

import ast

BROKEN = "application/x-broken-assert+json"  # the type of the output that notes one

LENIENT = """
try:
    pass
except AssertionError as _broken:
    __import__("IPython").display.display({{{kind!r}: {{"line": {line}, "message": str(_broken)}}}}, raw=True)
"""


class LenientAsserts(ast.NodeTransformer):
    def visit_Assert(self, node: ast.Assert) -> ast.AST:
        (wrapper,) = ast.parse(LENIENT.format(kind=BROKEN, line=node.lineno)).body
        assert isinstance(wrapper, ast.Try)
        for part in ast.walk(wrapper):
            ast.copy_location(part, node)
        wrapper.body = [node]
        return wrapper

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        """A function stays as it was written, since it may be compiled or sent to a worker."""
        return node


if __name__ == "__main__":
    from IPython import get_ipython

    get_ipython().ast_transformers.append(LenientAsserts())
