"""A solver or a problem that Python code hands over as an object, and its way into a worker."""

import pickle
import sys
import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import ModuleType
from typing import Any
from weakref import WeakValueDictionary

from csf_bench.common.errors import InputError, describe
from csf_bench.sources.usercode.source import digest, is_own

# A worker that is forked inherits these.
_uncopied: "WeakValueDictionary[str, UserObject]" = WeakValueDictionary()
# cloudpickle has one register for all threads.
_registering = threading.RLock()


class UserObject:
    """It is copied with all that it refers to in the user's own modules, as that is now in memory.

    The fingerprint is that of the copy. Where there is no such copy, it is one that never comes again.
    """

    def __init__(self, value: Any) -> None:
        import cloudpickle

        self._value: list[Any] = [value]
        self.fingerprint, self._pickled, self._obstacle = uuid.uuid4().hex[:16], b"", ""
        try:
            with _registering, _own_modules_by_value():
                self._pickled = cloudpickle.dumps(value)
            self.fingerprint = digest(self._pickled)
        except Exception:
            try:
                # A worker can still import a module that holds, say, a C library.
                self._pickled = cloudpickle.dumps(value)
            except Exception as error:
                self._obstacle, _uncopied[self.fingerprint] = describe(error), self

    def value(self) -> Any:
        """The object itself in the process that made it, and a copy in any other."""
        if not self._value and self._obstacle:
            if self.fingerprint not in _uncopied:
                raise InputError(
                    f"a function or a Problem cannot be copied to a worker ({self._obstacle}). "
                    "Use in_process=True, or put it in a file and give that file's name."
                )
            return _uncopied[self.fingerprint].value()
        if not self._value:
            try:
                self._value = [pickle.loads(self._pickled)]
            except Exception as error:
                raise InputError(f"an object could not be rebuilt in a worker: {describe(error)}") from None
        return self._value[0]

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_value": []}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, UserObject) and other.fingerprint == self.fingerprint

    def __hash__(self) -> int:
        return hash(self.fingerprint)


def has_uncopied_objects() -> bool:
    return bool(_uncopied)


@contextmanager
def _own_modules_by_value() -> Iterator[None]:
    import cloudpickle

    already = cloudpickle.list_registry_pickle_by_value()
    added = [
        module for name, module in list(sys.modules.items()) if name not in already and _is_own(name, module)
    ]
    for module in added:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in added:
            with suppress(ValueError):
                cloudpickle.unregister_pickle_by_value(module)


def _is_own(name: str, module: Any) -> bool:
    facts = vars(module) if type(module) is ModuleType else {}
    file = facts.get("__file__")
    # Those of the package include the bundled problems, which lie outside it in a checkout.
    is_ours = name.partition(".")[0] == "csf_bench"
    return facts.get("__name__") == name and str(file).endswith(".py") and not is_ours and is_own(str(file))
