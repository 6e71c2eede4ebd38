"""From what a user types after --problems to the specs of the problems meant."""

import math
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import product
from pathlib import Path

from csf_bench.common.errors import InputError, Unavailable
from csf_bench.common.extras import require_extra
from csf_bench.common.files.sheet import read_sheet
from csf_bench.common.files.text import locate, read_text
from csf_bench.common.limits import refuse_too_many
from csf_bench.common.spelling import ORIGINAL, PAPER_FORMS, SIZE_SUFFIX, problem_spelling, without_sizes
from csf_bench.common.words import counted, did_you_mean
from csf_bench.sources import bundled, cutest, nl, s2mpj, sif, unknown
from csf_bench.sources.sets import SETS, Member, members
from csf_bench.sources.spec import Loader, ProblemSpec, Sizes, Source, checked_sizes
from csf_bench.sources.usercode.source import file_digest

SOURCE_MODULES: dict[str, Source] = {"bundled": bundled, "pycutest": cutest, "s2mpj": s2mpj}
LOADERS: dict[str, Loader] = {**SOURCE_MODULES, "nl": nl, unknown.UNKNOWN_SOURCE: unknown}

# S2MPJ spells CUTEst's names as Python identifiers: S316m322 for S316-322, n10FOLDTR for 10FOLDTR.
_SIF_SPELLING = str.maketrans({"m": "-", "p": "+", "t": "*", "d": "/", "n": ""})
_LIST_HEADERS = {"problem", "problems", "name", "names"}


class UnknownProblem(InputError):
    """No source has a problem of that name."""


def require_source(source: str) -> None:
    if source not in SOURCE_MODULES:
        raise InputError(f"unknown source {source!r}: choose from auto, {', '.join(SOURCE_MODULES)}")
    if remedy := SOURCE_MODULES[source].missing():
        raise Unavailable(f"the source {source} is not available. {remedy}")


def resolve_problems(entries: Iterable[str | ProblemSpec], source: str = "auto") -> list[ProblemSpec]:
    """Each entry is a comma-separated mix of names, @sets, problem files, folders and text files of names.

    A leading minus takes those problems away, wherever it stands.
    """
    specs: dict[tuple[str, bool], ProblemSpec] = {}
    removed: set[str] = set()
    for entry in entries:
        if isinstance(entry, ProblemSpec):
            if specs.setdefault((entry.label, entry.is_original), entry) != entry:
                raise InputError(f"two problems have the name {entry.label}")
            continue
        for word in [entry] if os.path.exists(entry) else _words(entry.split(",")):
            if is_removal(word):
                removed |= _labels(word[1:], Path(), ())
                continue
            for spec in _expand(word, source, Path(), ()):
                specs.setdefault((spec.label, spec.is_original), spec)
    if not (kept := _without(specs.values(), removed)):
        raise InputError("no problem is left" if specs else "no problem was named; try --problems @paper")
    return kept


def is_removal(word: str) -> bool:
    return word.startswith(("-", "−")) and not os.path.exists(word)


def _labels(word: str, folder: Path, open_lists: tuple[Path, ...]) -> set[str]:
    """To take a set away, its source need not be installed."""
    if word.startswith("@"):
        return {member.name.casefold() for member in members(word)}
    return {spec.label.casefold() for spec in _expand(word.strip(), "auto", folder, open_lists)}


def _without(specs: Iterable[ProblemSpec], labels: set[str]) -> list[ProblemSpec]:
    """A name stands for all its sizes."""
    return [one for one in specs if not {one.label.casefold(), without_sizes(one.label).casefold()} & labels]


def unknown_names_notice(specs: Iterable[ProblemSpec]) -> str | None:
    if not (names := [spec.label for spec in specs if spec.source == unknown.UNKNOWN_SOURCE]):
        return None
    return (
        f"No source that is installed has {counted(len(names), 'problem')} of the list: {', '.join(names)}."
    )


def resolve_problem(name: str, source: str, folder: Path) -> ProblemSpec:
    """One problem that a file in `folder` names. A problem file keeps the name that it has there."""
    if source == unknown.UNKNOWN_SOURCE:
        return _unknown(name)
    spec, *others = _expand(name, source, folder, ())
    if others:
        raise InputError(f"{name} is several problems, where one is needed")
    return spec if spec.source in SOURCE_MODULES else replace(spec, label=name)


def resolve_member(member: Member, source: str) -> ProblemSpec:
    """A set's problem keeps its plain name, at the set's size whatever the source's default is."""
    is_original = member.is_original and member.name in PAPER_FORMS
    try:
        chosen, name = _find(member.name, source, prefer_compiled=False, is_original=is_original)
    except InputError:
        if source == "auto":
            require_extra("s2mpj", f"{member.name}, which is not bundled,")
        raise
    sizes: Sizes = ()
    if chosen == "pycutest" and member.sizes:
        limits = cutest.size_limits(name)
        pinned = [(key, value) for key, value in next(_instances(name, member.sizes)) if key in limits]
        sizes = checked_sizes(name, pinned, limits)
    return replace(_spec(chosen, name, sizes), label=member.name, shape=member.shape, is_original=is_original)


def _expand(word: str, source: str, folder: Path, open_lists: tuple[Path, ...]) -> Iterator[ProblemSpec]:
    if word.startswith("@"):
        yield from (resolve_member(member, source) for member in members(word))
        return
    stem = problem_spelling(word.rpartition(":")[0])
    if word.casefold().endswith(ORIGINAL) and stem in PAPER_FORMS:
        yield resolve_member(Member(stem), source)
        return
    suffix = SIZE_SUFFIX.search(word)
    assert suffix is not None
    name = word[: suffix.start()].strip()
    for sizes in _instances(name, suffix.group()):
        yield from _expand_name(name, sizes, source, folder, open_lists)


def _expand_name(
    name: str, sizes: Sizes, source: str, folder: Path, open_lists: tuple[Path, ...]
) -> Iterator[ProblemSpec]:
    path = locate(name, folder)
    if name.lower().endswith(".py"):
        label = Path(os.path.normpath(path)).as_posix() + size_label(sizes)
        yield ProblemSpec(label, "file", name, sizes, path.resolve(), file_digest(path))
    elif re.search(r"[./\\]", name) and not name.upper().endswith(".SIF"):
        yield from _expand_path(path, sizes, source, open_lists)
    else:
        try:
            chosen, found = _find(re.sub(r"(?i)\.sif$", "", name), source, prefer_compiled=bool(sizes))
        except InputError:
            if not os.path.exists(path):
                raise
            yield from _expand_path(path, sizes, source, open_lists)
        else:
            yield _spec(
                chosen,
                found,
                checked_sizes(found, sizes, SOURCE_MODULES[chosen].size_limits(found)) if sizes else (),
            )


def _expand_path(path: Path, sizes: Sizes, source: str, open_lists: tuple[Path, ...]) -> list[ProblemSpec]:
    if not (os.path.isdir(path) or path.suffix.lower() == ".nl"):
        return _expand_list(path, source, open_lists)
    checked_sizes(str(path), sizes, {})
    files = nl.models_in(path) if path.is_dir() else [path]
    require_extra("nl", "reading .nl files")
    return [
        ProblemSpec(
            Path(os.path.normpath(file)).as_posix(),
            "nl",
            str(file.resolve()),
            fingerprint=nl.fingerprint(str(file)),
        )
        for file in files
    ]


def _expand_list(path: Path, source: str, open_lists: tuple[Path, ...]) -> list[ProblemSpec]:
    if path.resolve() in open_lists:
        raise InputError(f"{path} includes itself")
    specs: list[ProblemSpec] = []
    removed: set[str] = set()
    first_unknown, open_lists = None, (*open_lists, path.resolve())
    for place, word, own_source in listed_names(path):
        chosen = own_source if source == "auto" and own_source in SOURCE_MODULES else source
        # `list` prints a file's path from the working folder.
        is_from_here = bool(own_source) and not locate(word.partition(":")[0], path.parent).exists()
        try:
            if is_removal(word):
                removed |= _labels(word[1:], path.parent, open_lists)
            else:
                specs += _expand(word, chosen, Path() if is_from_here else path.parent, open_lists)
        except UnknownProblem as error:
            first_unknown = first_unknown or f"{place}: {error}"
            specs += [] if is_removal(word) else [_unknown(word)]
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
    if all(spec.source == unknown.UNKNOWN_SOURCE for spec in specs):
        raise InputError(first_unknown or f"{path} names no problem")
    return _without(specs, removed)


def _unknown(name: str) -> ProblemSpec:
    return ProblemSpec(name, unknown.UNKNOWN_SOURCE, name)


def listed_names(path: Path) -> Iterator[tuple[str, str, str]]:
    """The place, the name and any source of each problem in a table such as `list` prints, or a text file."""

    def is_header(cells: list[str]) -> bool:
        return "problem" in {cell.casefold() for cell in cells} and sum(map(bool, cells)) > 1

    is_table = re.search(r"(?im)^[^#\n]*\bproblem\b", read_text(path)[:10_000]) is not None
    if is_table and (sheet := read_sheet(path, [is_header])):
        headings = [cell.casefold() for cell in sheet.header]
        rows = (
            (place, dict(zip(headings, cells, strict=True)))
            for place, cells in sheet.rows
            if not is_header(cells)
        )
        # A table of results names a problem once for each solver.
        places: dict[tuple[str, str], str] = {}
        for place, row in rows:
            if row["problem"]:
                places.setdefault((_name_in_table(row), row.get("source", "").casefold()), place)
        yield from ((place, *key) for key, place in places.items())
    else:
        for number, word in _listed_words(path):
            yield f"{path}, line {number}", word, ""


def _name_in_table(row: dict[str, str]) -> str:
    """`run` marks the paper's form of HS60 and HS100 in `formulation`, and `list` does in `note`."""
    name, marks = problem_spelling(row["problem"]), row.get("formulation", row.get("note"))
    if (
        name not in PAPER_FORMS
        or marks is None
        or row.get("source", "").casefold() not in ("s2mpj", "pycutest")
    ):
        return row["problem"]
    return name if PAPER_FORMS[name] in marks.casefold() else name + ORIGINAL


def _listed_words(path: Path) -> Iterator[tuple[int, str]]:
    """Each name in a text file, once, with its line."""
    seen: set[str] = set()
    for number, line in enumerate(read_text(path).split("\n"), start=1):
        for word in _line_words(line, path.parent):
            if word not in seen and (seen or word.casefold() not in _LIST_HEADERS):
                seen.add(word)
                yield number, word


def _line_words(line: str, folder: Path) -> list[str]:
    line = re.sub(r"\s*([:=])\s*", r"\1", line.partition("#")[0].replace("\u200b", "")).strip()
    line = re.sub(r"(=-?\d+)\s*\.\.\s*(?=-?\d)", r"\1..", line)
    if re.fullmatch(r'"?sep=.?"?', line, re.IGNORECASE):
        return []
    cells = [cell.strip().strip("\"'“”") for cell in re.split(r"[,;\t]", line)]
    return _words(
        word for cell in cells for word in ([cell] if os.path.exists(folder / cell) else cell.split())
    )


def _words(pieces: Iterable[str]) -> list[str]:
    """The pieces without blanks, with the M=5 of `NAME:N=10,M=5` joined to its problem."""
    words: list[str] = []
    for piece in filter(None, (piece.strip() for piece in pieces)):
        if words and "=" in words[-1] and "=" in piece and ":" not in piece:
            words[-1] += f":{piece}"
        else:
            words.append(piece)
    return words


def _instances(name: str, text: str) -> Iterator[Sizes]:
    """One for each combination of the values in :N=10..12:SEED=3."""
    if ":" in name and not os.path.splitdrive(name)[0]:
        raise InputError(f"{name}: write a parameter as NAME:N=1000")
    settings = [setting.partition("=")[::2] for setting in filter(None, text.split(":"))]
    keys, choices = [key.strip() for key, _ in settings], [_values(name, *setting) for setting in settings]
    refuse_too_many(math.prod(map(len, choices)), f"{name} is given", "instances")
    return (tuple(zip(keys, map(float, values), strict=True)) for values in product(*choices))


def _values(name: str, key: str, text: str) -> Sequence[float]:
    if ".." in text:
        ends = re.fullmatch(r"\s*([+-]?\d{1,15})\s*\.\.\s*([+-]?\d{1,15})\s*", text)
        if not ends or int(ends[1]) > int(ends[2]):
            raise InputError(
                f"{name}: a range is two whole numbers that rise, as in {key}=1..9, not {text!r}"
            )
        return range(int(ends[1]), int(ends[2]) + 1)
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{name}: {key} must be a number, not {text!r}")
    return [number]


def size_label(sizes: Sizes) -> str:
    return "".join(f":{key}={value:.15g}" for key, value in sizes)


def _spec(source: str, name: str, sizes: Sizes) -> ProblemSpec:
    if source == "pycutest" and sizes:
        sif.with_parameters(cutest.sif_text(name), sizes)  # A value that cannot be written is bad input.
    return ProblemSpec(
        name + size_label(sizes), source, name, sizes, None, SOURCE_MODULES[source].fingerprint(name)
    )


@cache
def _spellings(source: str) -> dict[str, str]:
    names = SOURCE_MODULES[source].names()
    as_identifier = {name.replace("-", "m").replace("+", "p").casefold(): name for name in names}
    as_sif = {name.translate(_SIF_SPELLING).casefold(): name for name in names}
    prefixed = {f"n{name}".casefold(): name for name in names if name[0].isdigit()}
    return as_identifier | as_sif | prefixed | {name.casefold(): name for name in names}


def _find(name: str, source: str, prefer_compiled: bool, is_original: bool = False) -> tuple[str, str]:
    """The source that serves the name, and its spelling there."""
    if source != "auto":
        require_source(source)
        order = [source]
    else:
        # S2MPJ needs no compiler, but is far too slow at the sizes that parameters usually ask for.
        order = ["bundled", "pycutest", "s2mpj"] if prefer_compiled else ["bundled", "s2mpj", "pycutest"]
    if is_original:
        if order == ["bundled"]:
            raise InputError(f"the bundled {name} is the paper's form; the original needs another source")
        order = [candidate for candidate in order if candidate != "bundled"]
    known, absent = list(SETS), []
    keys = (name.casefold(), problem_spelling(name).casefold())
    for candidate in order:
        if SOURCE_MODULES[candidate].missing():
            absent.append(candidate)
        elif found := next(filter(None, map(_spellings(candidate).get, keys)), None):
            return candidate, found
        else:
            known += SOURCE_MODULES[candidate].names()
    where = "" if source == "auto" else f" in the source {source}"
    hint = f" Not installed, so not searched: {', '.join(absent)}; see `csf-bench doctor`." if absent else ""
    raise UnknownProblem(f"unknown problem {name!r}{where}.{did_you_mean(name, known)}{hint}")
