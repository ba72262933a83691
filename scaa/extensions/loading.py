"""From the files and functions that a user names to checked extensions.

This is the only place where scaa runs a file, and no model file or saved fit can make it do so.
"""

import ast
import hashlib
import inspect
import math
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from importlib import import_module, invalidate_caches
from numbers import Real
from pathlib import Path
from types import ModuleType
from typing import Any

from scaa.forms.built_in import BUILT_IN, OFFERED, OTHER_CHOICES
from scaa.forms.marks import MARK, Form, marked
from scaa.io.portable import short_name
from scaa.problem.mistakes import PACKAGE, in_one_line, mistake, raised_at, shown
from scaa.spec.errors import InputError, suggest
from scaa.spec.extensions import WORDS, Extension, is_installed
from scaa.spec.settings.base import Section
from scaa.spec.settings.functions import Term
from scaa.spec.settings.gears import Composition
from scaa.spec.settings.parameters import Parameter
from scaa.spec.settings.population import Wild
from scaa.spec.settings.selectivity import Selectivity

Source = str | os.PathLike | Callable | ModuleType
Sources = Source | Iterable[Source] | None
MARKS = ", ".join(f"@scaa.{kind}" for kind in WORDS)

# The code that the command under way was given by --with.
_given: ContextVar[tuple[Extension, ...]] = ContextVar("given", default=())

LEADING = {
    "curve": ("size",),
    "stock_recruit": ("spawners",),
    "composition_likelihood": ("observed", "predicted", "sample_size"),
    "term": ("stock",),
    "quantity": ("stock",),
}
SECTIONS: dict[str, type[Section]] = {
    "curve": Selectivity,
    "stock_recruit": Wild,
    "composition_likelihood": Composition,
    "term": Term,
}
# Names that the results already use.
TAKEN = {
    "term": ("priors", "laplace", "total", "objective"),
    "quantity": (
        *("ssb", "esbi", "recruits", "abundance", "biomass", "f_report", "m_report", "z_report"),
        *("wild_ssb", "wild_recruits", "wild_abundance", "stocked_recruits", "stocked_abundance"),
        *("f", "kill", "catchability", "parameters", "parameter", "fleet", "gear", "year"),
        *("chain", "draw", "run", "objective", "converged", "group", "description", "name"),
        *("quantity", "component", "problem"),
    ),
}


@contextmanager
def using_extensions(sources: Sources) -> Iterator[None]:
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
    _check_names(list(found.values()))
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
        with _isolated_imports(module, path.parent):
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
    """Python would let a second `def` replace a marked function without a warning."""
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
def _isolated_imports(module: ModuleType, folder: Path) -> Iterator[None]:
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
    _check_declaration(extension)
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


def _check_declaration(extension: Extension) -> None:
    if not extension.name.isidentifier():
        raise mistake(extension, "has no name. Write it with `def`")
    if extension.options.get("normalise", "none") not in ("maximum", "none"):
        raise mistake(extension, 'has an unknown `normalise`. Give "maximum" or "none"')
    if extension.kind == "quantity" and extension.parameters:
        raise mistake(
            extension,
            "declares parameters, which nothing would estimate. Declare them on a @scaa.term, "
            "and read them from stock.parameters",
        )
    if extension.kind == "stock_recruit" and not extension.parameters:
        raise mistake(extension, "has no parameter. Declare one, which the model file may fix")
    if "unfished_spawners" in extension.arguments and "unfished" not in extension.parameters:
        raise mistake(extension, "takes unfished_spawners, so it needs a parameter `unfished`")
    for key, given in extension.parameters.items():
        field = SECTIONS[extension.kind].model_fields.get(key)
        if field and not isinstance(field.default, Parameter):
            raise mistake(extension, f"has a parameter '{key}', which is a setting. Rename it")
        lower, upper = given.get("lower", -math.inf), given.get("upper", math.inf)
        start = given.get("start")
        if lower >= upper or not (start is None or lower <= start <= upper):
            raise mistake(extension, f"needs lower <= start <= upper for {key}. Correct them")
        if given.get("scale") == "log" and start is not None and start <= 0:
            raise mistake(extension, f"estimates the log of {key}. Start it above zero")
    _check_arguments(extension)


def _check_arguments(extension: Extension) -> None:
    assert extension.function
    leading, declared = LEADING[extension.kind], list(extension.parameters)
    offered = [name for name in OFFERED.get(extension.kind, ()) if name in extension.arguments]
    signature = inspect.signature(extension.function)
    try:
        signature.bind(*leading, **dict.fromkeys(declared + offered))
    except TypeError:
        own = [name for name in extension.arguments[len(leading) :] if name not in offered]
        unknown = [key for key in declared if key not in extension.arguments]
        unset = [name for name in own if name not in declared]
        write = f"def {extension.name}({', '.join([*leading, *declared])})"
        if unknown:
            hint = suggest(unknown[0], unset) if unset else f"Write {write}"
            problem = f"declares '{unknown[0]}', and has no argument of that name. {hint}"
        elif unset and extension.kind != "quantity":
            problem = (
                f"has the argument '{unset[0]}', which is not declared. Give its start, as in "
                f"@scaa.{extension.kind}({unset[0]}=1.0)"
            )
        else:
            problem = f"has the wrong arguments. Write {write}"
        raise mistake(extension, problem.rstrip(".")) from None


def _check_names(extensions: Sequence[Extension]) -> None:
    seen: dict[tuple[str, str], Extension] = {}
    for extension in extensions:
        kind, name = extension.kind, extension.name
        if name in (*BUILT_IN.get(kind, ()), *OTHER_CHOICES.get(kind, ()), *TAKEN.get(kind, ())):
            raise mistake(extension, f"has a name that scaa uses. Rename it, as in my_{name}")
        if (other := seen.setdefault((kind, name), extension)) is not extension:
            raise mistake(extension, f"is also defined in {other.place}. Rename one of them")
