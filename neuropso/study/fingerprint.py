"""A hash of the code behind a run. Comments, docstrings, annotations, layout and definition order do not count."""

import ast
import hashlib
import inspect
import re
import sys
import textwrap
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from neuropso.catalog import code_in
from neuropso.core.jit import sources


def _canonical(node: Any) -> Any:
    """The syntax tree as nested lists. Unlike `ast.dump`, it is the same in every Python version."""
    if isinstance(node, list):
        prose = [item for item in node if isinstance(item, ast.Expr) and isinstance(item.value, ast.Constant)]
        return [_canonical(item) for item in node if item not in prose]
    if not isinstance(node, ast.AST):
        return repr(node)
    if isinstance(node, ast.Constant):
        return repr(node.value)
    kept = [
        (name, value)
        for name, value in ast.iter_fields(node)
        if name not in ("annotation", "returns") and value
    ]
    return [type(node).__name__, *([name, _canonical(value)] for name, value in kept)]


@cache
def meaning(source: str) -> str:
    body = ast.parse(source).body
    # A stable sort, so that other statements keep their order.
    body.sort(key=lambda node: getattr(node, "name", None) or getattr(node, "module", None) or "")
    return repr(_canonical(body))


def is_installed(module: ModuleType) -> bool:
    path = Path(getattr(module, "__file__", None) or sys.base_prefix)
    return module.__name__ != "__main__" and (
        "site-packages" in path.parts
        or module.__name__.partition(".")[0] in {"neuropso", *sys.stdlib_module_names}
    )


def own_modules(algorithm: Any) -> list[ModuleType]:
    """The researcher's modules behind an algorithm, with those of theirs that they import."""
    found: dict[str, ModuleType] = {}
    waiting = [inspect.getmodule(code) for code in code_in(algorithm)]
    while waiting:
        module = waiting.pop()
        if module and module.__name__ not in (*found, "__main__") and not is_installed(module):
            found[module.__name__] = module
            waiting += [inspect.getmodule(value) for value in vars(module).values()]
    return [found[name] for name in sorted(found)]


def _interactive(value: Any, seen: set[int]) -> str:
    """Code typed into a notebook or script, with the globals and closures that it reads."""
    value = getattr(value, "py_func", value)
    if id(value) in seen or inspect.ismodule(value):
        return ""
    if not (inspect.isclass(value) or inspect.isfunction(value)):
        return re.sub(r" at 0x\w+", "", repr(value.tolist() if hasattr(value, "tolist") else value))
    seen.add(id(value))
    if value.__module__.startswith("neuropso."):
        return _modules_hash(value.__module__)
    if value.__module__ != "__main__" and not getattr(value, "__closure__", None):
        return value.__qualname__
    if inspect.isclass(value):
        written = [member for member in vars(value).values() if inspect.isfunction(member)]
        return "".join(
            _interactive(m, seen)
            for m in written
            if m.__name__ in ("__call__", "__post_init__") or not m.__name__.startswith("__")
        )
    try:
        text = meaning(textwrap.dedent(inspect.getsource(value)))
    except (OSError, SyntaxError):
        text = repr(
            (value.__code__.co_code, [_interactive(constant, seen) for constant in value.__code__.co_consts])
        )
    read = [
        value.__globals__[name]
        for name in sorted(set(re.findall(r"\w+", text)) | set(value.__code__.co_names))
        if name in value.__globals__
    ]
    return text + "".join(
        _interactive(item, seen)
        for item in [*read, *(cell.cell_contents for cell in value.__closure__ or ())]
    )


def _hash(texts: list[str]) -> str:
    return hashlib.sha256("\n".join(texts).encode()).hexdigest()[:12]


@cache
def _modules_hash(*modules: str) -> str:
    return _hash([meaning(text) for text in sources("neuropso.study.run", *modules).values()])


def package_fingerprint(algorithm: Any) -> str:
    """Of the package's own code that a run of this algorithm can reach."""
    return _modules_hash(
        *(code.__module__ for code in code_in(algorithm) if code.__module__.startswith("neuropso."))
    )


def fingerprint(algorithm: Any) -> str:
    """Of that and the researcher's code."""
    parts, own = list(code_in(algorithm)), own_modules(algorithm)
    installed = {
        inspect.getmodule(code)
        for code in parts
        if code.__module__.partition(".")[0] not in ("neuropso", "__main__")
    }
    modules = sorted({*own, *filter(None, installed)}, key=lambda module: module.__name__)
    texts = [
        Path(str(module.__file__)).read_text("utf-8")
        for module in modules
        if str(getattr(module, "__file__", "")).endswith(".py")
    ]
    used = [name for text in texts for name in re.findall(r"(?:from|import) (neuropso\.[\w.]+)", text)]
    extra = [*map(meaning, texts), *(_modules_hash(name) for name in used)]
    extra += [
        _interactive(code, set())
        for code in parts
        if code.__module__ == "__main__" or getattr(code, "__closure__", None)
    ]
    return _hash([package_fingerprint(algorithm), *extra]) if extra else package_fingerprint(algorithm)
