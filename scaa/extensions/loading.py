"""From the files and functions that a user names to checked extensions.

This is the only place where scaa runs a file, and neither a model nor a fit can lead here.
"""

import ast
import hashlib
import inspect
import math
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from importlib import import_module, invalidate_caches
from numbers import Real
from pathlib import Path
from types import ModuleType
from typing import Any

from scaa.extensions.declarations import check_declaration, check_names
from scaa.forms.marks import MARK, Form, marked
from scaa.io.portable import short_name
from scaa.problem.mistakes import PACKAGE, in_one_line, mistake, raised_at, shown
from scaa.spec.errors import InputError
from scaa.spec.extensions import WORDS, Extension, is_installed

Source = str | os.PathLike | Callable | ModuleType
Sources = Source | Iterable[Source] | None
MARKS = ", ".join(f"@scaa.{kind}" for kind in WORDS)

# The code that the command under way was given by --with.
_given: ContextVar[tuple[Extension, ...]] = ContextVar("given", default=())


@contextmanager
def giving(sources: Sources) -> Iterator[None]:
    """Within it, any model that is read and any fit that is opened gets this code."""
    token = _given.set(load_extensions(sources))
    try:
        yield
    finally:
        _given.reset(token)


def load_extensions(sources: Sources) -> tuple[Extension, ...]:
    if sources is None:
        return _given.get()
    single = isinstance(sources, str | bytes) or not isinstance(sources, Iterable)
    found: dict[Any, Extension] = {}
    for source in [sources] if single else sources:  # type: ignore[union-attr]
        # JAX takes its precision and its options once, so they come before any array of the user's.
        import_module("scaa.compiled.cache").find_device()
        for function in _functions(source):
            extension = _extension(function)
            # A file may be named twice, or imported by another that is named.
            same = (extension.kind, extension.name, extension.checksum, extension.line)
            found.setdefault(same if isinstance(source, str | os.PathLike) else function, extension)
    check_names(list(found.values()))
    return tuple(found.values())


def _functions(source: Any) -> list[Callable]:
    if isinstance(getattr(source, MARK, None), Form):
        return [source]
    if not isinstance(source, str | os.PathLike | ModuleType):
        raise InputError(
            f"{getattr(source, '__name__', repr(source))} is neither a file nor a marked "
            f"function. Write one of {MARKS} on the line above a function."
        )
    module = source if isinstance(source, ModuleType) else _run(Path(source))
    # A built-in function may have been imported, to be called.
    functions = [each for each in marked(vars(module)) if not _origin(each)[0].startswith(PACKAGE)]
    if not functions:
        raise InputError(
            f"{shown(vars(module).get('__file__', module.__name__))} has no marked function. "
            f"Write one of {MARKS} on the line above each function that the model is to use."
        )
    return functions


def _run(path: Path) -> ModuleType:
    try:
        path = path.expanduser().resolve()
        source = path.read_bytes()
    except (OSError, ValueError, RuntimeError) as error:
        reason = "it is a folder" if os.path.isdir(path) else getattr(error, "strerror", error)
        raise InputError(
            f"Cannot read {shown(str(path))} ({reason}). Give the Python file with your functions."
        ) from None
    module = ModuleType(f"scaa_extension_{hashlib.sha256(source).hexdigest()[:12]}")
    module.__file__ = str(path)
    try:
        with _afresh(module, path.parent):
            exec(compile(source, str(path), "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        remedy = "Correct that line."
        if isinstance(error, SyntaxError):
            remedy = "Correct that line, and save the file as plain text in UTF-8."
            error = SyntaxError(error.msg, (error.filename or str(path), error.lineno, 0, ""))
        elif isinstance(error, ImportError):
            remedy = "Check the name, then install that package or put the module beside the file."
        elif isinstance(error, OSError):
            remedy = 'Name a file that is beside this one as Path(__file__).parent / "NAME".'
        what = f"SyntaxError: {error.msg}" if isinstance(error, SyntaxError) else in_one_line(error)
        raise InputError(f"{raised_at(error, shown(str(path)))}: {what}. {remedy}") from None
    _refuse_redefinitions(source, path)
    return module


def _refuse_redefinitions(source: bytes, path: Path) -> None:
    """Python would let a second `def` take the place of a marked function in silence."""
    lines: dict[str, int] = {}
    for node in ast.parse(source).body:
        if isinstance(node, ast.FunctionDef):
            line = node.decorator_list[0].lineno if node.decorator_list else node.lineno
            if node.name in lines:
                raise InputError(
                    f"{shown(str(path))}, line {line}: '{node.name}' is also defined in "
                    f"{shown(str(path))}, line {lines[node.name]}. Rename one of them."
                )
            marks = (ast.unparse(each).partition("(")[0] for each in node.decorator_list)
            if any(mark.rpartition(".")[2] in WORDS for mark in marks):
                lines[node.name] = line


@contextmanager
def _afresh(module: ModuleType, folder: Path) -> Iterator[None]:
    """The modules beside a file are read anew for it, and are left for no other file to find."""

    def take_neighbours() -> dict[str, ModuleType]:
        names = [name for name, each in list(sys.modules.items()) if _is_beside(name, each, folder)]
        return {name: sys.modules.pop(name) for name in names}

    earlier, wrote = take_neighbours(), sys.dont_write_bytecode
    # Python would take a compiled copy for current after a quick edit of the same length.
    sys.dont_write_bytecode = True
    sys.path.insert(0, str(folder))
    sys.modules[module.__name__] = module  # a dataclass looks for its module
    invalidate_caches()
    try:
        yield
    finally:
        sys.modules.pop(module.__name__, None)
        take_neighbours()
        sys.modules.update(earlier)
        sys.dont_write_bytecode = wrote
        with suppress(ValueError):
            sys.path.remove(str(folder))


def _is_beside(name: str, module: Any, folder: Path) -> bool:
    top = name.partition(".")[0]
    if top in ("scaa", "__main__") or not isinstance(module, ModuleType):
        return False
    file, home = str(vars(module).get("__file__")), os.path.join(folder, top)
    return (file == f"{home}.py" or file.startswith(home + os.sep)) and not is_installed(file)


def _origin(function: Any) -> tuple[str, int]:
    code = getattr(inspect.unwrap(function), "__code__", None)
    return (code.co_filename, code.co_firstlineno) if code else ("<unknown>", 1)


def _extension(function: Callable) -> Extension:
    form: Form = getattr(function, MARK)
    file, line = _origin(function)
    text = b""
    with suppress(OSError, TypeError, ValueError):
        text = inspect.getsource(function).encode() if not os.path.isfile(file) else b""
        text = text or Path(file).read_bytes()
    parameters: dict[str, dict[str, Any]] = {}
    checksum = hashlib.sha256(text).hexdigest()
    extension = Extension(
        form.kind, form.name, parameters, dict(form.options), list(form.arguments),
        short_name(file), line, checksum, function,
    )  # fmt: skip
    for key, given in form.parameters.items():
        parameters[key] = _plain(extension, key, given)
    check_declaration(extension)
    return extension


def _plain(extension: Extension, key: str, given: Any) -> dict[str, Any]:
    """A parameter's declaration in values that a saved fit can hold."""
    plain = {}
    for name, value in (given if isinstance(given, Mapping) else {"start": given}).items():
        value = value.item() if getattr(value, "shape", None) == () else value
        is_number = isinstance(value, Real) and not isinstance(value, bool)
        if name == "scale" and value in ("log", "natural"):
            plain[name] = value
        elif name in ("start", "lower", "upper") and is_number and math.isfinite(value):
            plain[name] = float(value)
        elif value is not None:
            raise mistake(
                extension,
                f"declares {key} as {given!r:.80}. Give its start as a number, or a dict of start, "
                'lower, upper (finite numbers) and scale ("log" or "natural"). A prior, a fixed '
                "value and `vary` go in the model file",
            )
    return plain
