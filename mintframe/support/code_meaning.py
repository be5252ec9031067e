"""The code in a Python file that some of its objects depend on."""

import ast
from collections.abc import Collection, Iterator

# Members of an integrand that may change after training.
_FREE_MEMBERS = {"column_names", "varied_pieces", "job_keys"}
# With these, code can reach a name without spelling it out.
_INDIRECT = {"globals", "locals", "vars", "eval", "exec", "modules"}
_DEFINITIONS = ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef


def needed_code(module: ast.Module, names: Collection[str]) -> dict[str, str]:
    """Each statement that can affect ``names``, or any name if there are none, by what it defines.

    The text is the same in every version of Python, and has no comments and docstrings.
    """
    statements = [own for node in module.body if not _is_for_script(node) for own in _split(node)]
    for kind in (node for node in ast.walk(module) if isinstance(node, ast.ClassDef)):
        kind.body = [own for own in kind.body if not _FREE_MEMBERS & set(_defined(own))]
    needed, wanted = {i for i, node in enumerate(statements) if _acts(node)}, set(names)
    waiting = [statements[i] for i in needed]
    while True:
        wanted.update(name for node in waiting for name in _mentioned(node))
        everything = not names or bool(wanted & _INDIRECT)
        found = [
            i
            for i, node in enumerate(statements)
            if i not in needed and (everything or wanted.intersection(_defined(node)))
        ]
        if not found:
            break
        needed.update(found)
        waiting = [statements[i] for i in found]
    code: dict[str, str] = {}
    for node in (statements[i] for i in sorted(needed)):
        key = ", ".join(_defined(node)) or "the code at the top level"
        code[key] = code.get(key, "") + _text(node)
    return code


def _is_for_script(node: ast.stmt) -> bool:
    if isinstance(node, ast.If) and not node.orelse:
        return ast.unparse(node.test) == "__name__ == '__main__'"
    return _is_idle(node)


def _is_idle(node: object) -> bool:
    constant = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
    return constant or isinstance(node, ast.Pass)


def _split(node: ast.stmt) -> list[ast.stmt]:
    """An import of several names, as one for each."""
    if isinstance(node, ast.Import):
        return [ast.Import([alias]) for alias in node.names]
    if isinstance(node, ast.ImportFrom):
        return [ast.ImportFrom(node.module, [alias], node.level) for alias in node.names]
    return [node]


def _defined(node: ast.stmt) -> list[str]:
    if isinstance(node, _DEFINITIONS):
        return [node.name]
    if isinstance(node, ast.Import | ast.ImportFrom):
        return [alias.asname or alias.name.partition(".")[0] for alias in node.names]
    if isinstance(node, ast.Assign | ast.AnnAssign):
        targets = node.targets if isinstance(node, ast.Assign) else [node.target]
        plain = [target.id for target in targets if isinstance(target, ast.Name)]
        return plain if len(plain) == len(targets) else []
    return []


def _acts(node: ast.stmt) -> bool:
    """May it do more than give something a name?"""
    if isinstance(node, _DEFINITIONS):
        return bool(node.decorator_list)
    return _defined(node) in ([], ["*"]) or any(isinstance(n, ast.Call) for n in ast.walk(node))


def _mentioned(node: ast.stmt) -> Iterator[str]:
    for inner in ast.walk(node):
        if isinstance(inner, ast.Name):
            yield inner.id
        elif isinstance(inner, ast.Attribute) and inner.attr == "modules":
            yield inner.attr


def _text(node: object) -> str:
    """Empty fields are left out, since each version of Python adds some."""
    if isinstance(node, ast.Constant):
        return ascii(node.value)
    if isinstance(node, ast.JoinedStr):
        parts = (own for own in node.values if getattr(own, "value", None) != "")
        return f"f({''.join(map(_text, parts))})"
    if isinstance(node, ast.AST):
        fields = ((name, _text(value)) for name, value in ast.iter_fields(node))
        return f"{type(node).__name__}({' '.join(f'{k}={text}' for k, text in fields if text)})"
    if isinstance(node, list):
        return ",".join(_text(item) for item in node if not _is_idle(item))
    return "" if node is None else ascii(node)
