"""Results get published, so what is passed on holds no path outside the working folder."""

import re
from collections.abc import Iterable, Sequence, Set
from contextlib import suppress
from copy import copy
from pathlib import Path, PurePosixPath, PureWindowsPath

from csf_bench.records.run import Run

# A path that starts at a root, a home folder or a parent folder, up to the next separator of a list.
_OUTSIDE_PATH = re.compile(r"(?:^|(?<=[,=:\s]))(?:[A-Za-z]:[\\/]|[\\/~]|\.\.[\\/])[^,=]*")
# The folders of a path, and its last name.
PathNames = tuple[str, ...]
# The folders of such a path in a sentence, where a slash may also divide.
_FOLDERS_IN_WORDS = re.compile(
    r"(?<![\w.:/\\)\]])(?:[A-Za-z]:|~|\.\.)?[\\/]+(?:(?!\s)[^\\/'\"(),\n]+(?<!\s)[\\/]+)+"
)
_NAMING_FIELDS = ("problem", "solver", "parameters", "variant")


def to_pass_on(runs: Sequence[Run]) -> list[Run]:
    """Copies for a table or a page. The records keep their paths, by which they are run again."""
    paths = own_paths({getattr(run, name) for run in runs for name in _NAMING_FIELDS})
    copies = list(map(copy, runs))
    for run in copies:
        run.message = without_folders(run.message)
        if paths:
            first_name = run.appearance.first_name or run.solver + run.variant
            run.appearance = run.appearance._replace(first_name=first_name)
            run.base_solver = run.base_solver and without_own_paths(run.base_solver, paths)
            for name in _NAMING_FIELDS:
                setattr(run, name, without_own_paths(getattr(run, name), paths))
    return copies


def without_folders(sentence: str) -> str:
    return _FOLDERS_IN_WORDS.sub("", sentence)


def own_paths(texts: Iterable[str]) -> set[PathNames]:
    return {_names(path) for text in texts for path in _OUTSIDE_PATH.findall(text)}


def without_own_paths(text: str, beside: Set[PathNames] = frozenset()) -> str:
    """A path keeps its part below the working folder, or else its last name.

    It keeps more names where that alone would be the same as another path's, here or in `beside`.
    """
    paths = own_paths([text]) | beside

    def shortened(found: re.Match[str]) -> str:
        with suppress(ValueError):
            return Path(found[0]).relative_to(Path.cwd()).as_posix()
        names, kept = _names(found[0]), 1
        while kept < len(names) and any(other[-kept:] == names[-kept:] for other in paths - {names}):
            kept += 1
        return "/".join(names[-kept:])

    return _OUTSIDE_PATH.sub(shortened, text)


def _names(path: str) -> PathNames:
    pure = (PureWindowsPath if "\\" in path else PurePosixPath)(path)
    return tuple(name for name in pure.parts if name not in (pure.anchor, "..", "~"))
