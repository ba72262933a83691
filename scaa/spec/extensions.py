"""A user's marked function as a spec holds it: its declaration, and its code if that was given."""

import pickle
import site
import sys
import sysconfig
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from types import ModuleType
from typing import Any

from scaa.forms.built_in import BUILT_IN
from scaa.forms.marks import Form
from scaa.spec.errors import InputError

WORDS = {
    "curve": "curve",
    "stock_recruit": "stock-recruit curve",
    "composition_likelihood": "composition likelihood",
    "term": "term",
    "quantity": "quantity",
}


@dataclass(frozen=True)
class Extension(Form):
    """Each of its `parameters` is a dict. Without `function`, it came from a saved fit."""

    file: str
    line: int
    checksum: str  # SHA-256 of the file
    function: Callable | None = field(default=None, repr=False)

    @property
    def title(self) -> str:
        return f"the {WORDS[self.kind]} '{self.name}'"

    @property
    def place(self) -> str:
        return f"{self.file}, line {self.line}"

    def to_document(self) -> dict[str, Any]:
        return {key.name: getattr(self, key.name) for key in fields(self) if key.name != "function"}

    def pickled_code(self) -> bytes | None:
        """The function with the modules and values that it uses, for workers without the files."""
        try:
            return _pickled_whole(self.function) if self.function else None
        except Exception as error:
            raise InputError(
                f"{self.place}: {self.title} cannot be sent to other processes ({error}). Let it "
                "refer only to numbers, arrays, functions and modules, or use one worker."
            ) from None

    def __reduce__(self) -> tuple:
        return _restore, (self.to_document(), self.pickled_code())


def forms(kind: str, extensions: Sequence[Extension]) -> dict[str, Form]:
    """The functions of this kind that a model can name."""
    return BUILT_IN.get(kind, {}) | {each.name: each for each in extensions if each.kind == kind}


def is_installed(file: str) -> bool:
    """Whether this file belongs to Python or to a library."""
    paths = sysconfig.get_paths()
    homes = (paths["stdlib"], paths["platstdlib"], site.getusersitepackages())
    return file.startswith((*homes, *site.getsitepackages())) or "site-packages" in file


def _is_users(name: str, module: Any) -> bool:
    file = vars(module).get("__file__") if isinstance(module, ModuleType) else None
    own = file and module.__name__ == name and name.partition(".")[0] != "scaa"
    return bool(own) and not is_installed(str(file))


def _pickled_whole(function: Callable) -> bytes:
    import cloudpickle

    already = cloudpickle.list_registry_pickle_by_value()
    modules = [
        module
        for name, module in list(sys.modules.items())
        if name not in already and _is_users(name, module)
    ]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(function)
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def _restore(document: Mapping[str, Any], code: bytes | None) -> Extension:
    if code is None:
        return Extension(**document)
    import jax

    jax.config.update("jax_enable_x64", True)  # before any array of the function's is made
    return Extension(**document, function=pickle.loads(code))
