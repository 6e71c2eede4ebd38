"""Which solvers and problems a report shows, in what order, and under what names."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from fnmatch import fnmatchcase

from csf_bench.common.errors import InputError
from csf_bench.common.extras import missing_extra
from csf_bench.common.spelling import natural_order, plain_spaces, problem_spelling, without_sizes
from csf_bench.common.words import did_you_mean
from csf_bench.records.headings import COSTS, TABLE_ALIASES, field_of, heading_key
from csf_bench.records.run import Contender, Run
from csf_bench.records.schema import CALLS, EXTRA, FIELDS
from csf_bench.report.tables.numbers import ASKED
from csf_bench.report.tables.tex_names import is_balanced

Runs = Sequence[Run]


def words_of(entries: Iterable[str]) -> list[str]:
    return [word.strip() for entry in entries for word in entry.split(",") if word.strip()]


def parse_fields(
    entries: Iterable[str], option: str, are_costs: bool, runs: Runs | None = None, also: Sequence[str] = ()
) -> list[str]:
    """A record's fields, and the runs' extras, by their names alone or as extra.NAME."""
    words = words_of(entries)
    fields_shown = [name for name in FIELDS if name not in ("x", "extra", "problem", "solver")]
    known = [*(COSTS if are_costs else fields_shown), *also]
    extras = sorted({EXTRA + name for run in runs or () for name in run.extra or ()}) if words else []
    fields = []
    for word in words:
        # A column of the user's own comes before any other meaning of its name, unless that is a field.
        own = [
            name for name in extras if heading_key(word) in map(heading_key, (name, name.removeprefix(EXTRA)))
        ]
        names = [field_of(word, {})[0], EXTRA + word, *own, word.casefold(), field_of(word, TABLE_ALIASES)[0]]
        if (name := next((name for name in names if name in known + extras), None)) is None:
            hint = did_you_mean(word, known + [name.removeprefix(EXTRA) for name in extras])
            raise InputError(f"{option} has no {word!r}.{hint} It takes {', '.join(known + extras)}.")
        if are_costs and name in extras:
            _refuse_unless_cost(name, runs or [], option)
        fields.append(name)
    return list(dict.fromkeys(fields))


def parse_digits(entries: Iterable[str], runs: Runs) -> dict[str, str]:
    """FIELD=DIGITS, or DIGITS alone for every column."""
    digits = {}
    for word in words_of(entries):
        name, _, asked = (part.strip() for part in word.rpartition("="))
        if not ASKED.fullmatch(asked):
            raise InputError(f"--digits takes 1 to 17, as in f=3, or a form such as time=.2f; not {word!r}")
        digits[parse_fields([name], "--digits", False, runs, [CALLS])[0] if name else ""] = asked
    return digits


def _refuse_unless_cost(name: str, runs: Runs, option: str) -> None:
    for run in runs:
        if (value := run.value(name)) is not None and (type(value) not in (int, float) or value < 0):
            raise InputError(
                f"{option} takes costs, which are numbers from 0 up, and {name} is {value!r} "
                f"for {run.solver} on {run.problem}"
            )


def with_solvers(runs: Runs, wanted: Sequence[str], renames: Mapping[str, str]) -> Runs:
    """A solver is named as the report would show it, with or without its Hessian, or by its new name."""
    contenders = sorted({run.contender for run in runs}, key=Contender.order)
    ranks: dict[Contender, int] = {}
    for rank, word in enumerate(wanted):
        old_names = [old for old, new in renames.items() if _key(new) == _key(word)]
        found = [contender for name in (word, *old_names) for contender in _matches(name, contenders)]
        for contender in found or _refuse(word, contenders, "--solvers"):
            ranks.setdefault(contender, rank)
    names = {
        contender: new
        for old, new in renames.items()
        for contender in _matches(old, contenders) or _refuse(old, contenders, "--rename")
        if not wanted or contender in ranks
    }
    shown = {
        contender: _renamed(contender, names.get(contender), renames)
        for contender in (ranks if wanted else contenders)
    }
    if clash := [new.name for new in shown.values() if list(shown.values()).count(new) > 1]:
        raise InputError(f"--rename would give two solvers the name {clash[0]}")

    kept = []
    for run in runs:
        if (contender := run.contender) in shown:
            new = shown[contender]
            first_name, rank = run.solver + contender.variant, ranks.get(contender, 0)
            run.appearance = run.appearance._replace(first_name=first_name, solver_rank=rank)
            if new != contender:
                run.base_solver, run.solver, run.variant = run.base_name, new.solver, new.variant
            kept.append(run)
    return kept


def parse_renames(entries: Iterable[str], runs: Runs) -> dict[str, str]:
    """OLD=NEW, one to an entry or several with commas between them. Either name may hold an equals sign."""
    contenders, renames = {run.contender for run in runs}, {}
    for entry in entries:
        parts = entry.split(",")
        for pair in parts if all("=" in part for part in parts) else [entry]:
            if not (cuts := _cuts(pair)):
                raise InputError(f"--rename takes OLD=NEW, not {pair!r}")
            old, new = next((cut for cut in reversed(cuts) if _matches(cut[0], contenders)), cuts[0])
            renames[old] = new
    return renames


def with_styles(runs: Runs, entries: Iterable[str], option: str, renames: Mapping[str, str]) -> None:
    """--tex-name or --colour, before any renaming. A solver goes by its old name or its new one."""
    field, check = {"--tex-name": ("tex_name", _check_tex), "--colour": ("colour", _check_colour)}[option]
    contenders = sorted({run.contender for run in runs}, key=Contender.order)

    def named(word: str) -> list[Contender]:
        names = [word, *(old for old, new in renames.items() if _key(new) == _key(word))]
        return [contender for name in names for contender in _matches(name, contenders)]

    for entry in entries:
        if not (cuts := _cuts(entry)):
            raise InputError(f"{option} takes a solver, an equals sign and a value, not {entry!r}")
        word, value = next((cut for cut in reversed(cuts) if named(cut[0])), cuts[0])
        chosen = named(word) or _refuse(word, contenders, option)
        check(value)
        for run in runs:
            if run.contender in chosen:
                run.appearance = run.appearance._replace(**{field: value})  # type: ignore[arg-type]


def _check_tex(name: str) -> None:
    if not (name.isprintable() and is_balanced(name)):
        raise InputError(
            f"--tex-name: {name} would not compile. Close each {{ and $, keep _ and ^ to mathematics, "
            "and put a backslash before %, & and #. In a shell, use single quotes"
        )


def _check_colour(colour: str) -> None:
    if not missing_extra("plot"):
        from matplotlib.colors import is_color_like

        if not is_color_like(colour):
            raise InputError(f"--colour takes a name such as darkred, or '#8B0000'; not {colour!r}")


def _cuts(pair: str) -> list[tuple[str, str]]:
    """The ways to read it as NAME=VALUE."""
    cuts = [(pair[:at].strip(), pair[at + 1 :].strip()) for at, sign in enumerate(pair) if sign == "="]
    return [cut for cut in cuts if all(cut)]


def with_problems(runs: Runs, wanted: Sequence[tuple[str, bool]], notify: Callable[[str], None]) -> Runs:
    """`wanted` are names or patterns, each with whether it was asked for alone and not as part of a set."""
    if not wanted:
        return runs
    present = {
        problem.casefold(): problem for problem in sorted({run.problem for run in runs}, key=natural_order)
    }
    ranks: dict[str, int] = {}
    absent = []
    for word, is_named in wanted:
        keys = [
            key
            for key in (word.casefold(), problem_spelling(word).casefold(), os.path.normpath(word).casefold())
            if key in present
        ]
        if "*" in word or "?" in word:
            keys = [key for key in present if fnmatchcase(key, word.casefold())]
        if not keys and is_named:
            raise InputError(f"--problems: the inputs have no {word}.{did_you_mean(word, present.values())}")
        if not keys:
            absent.append(word)
        for key in keys:
            ranks.setdefault(present[key], len(ranks))
    if not ranks:
        raise InputError("--problems: the inputs have none of those problems")
    if absent:
        notify(
            f"The inputs lack {len(absent)} of the problems asked for: "
            f"{', '.join(absent[:8])}{', ...' if len(absent) > 8 else ''}."
        )
    kept = [run for run in runs if run.problem in ranks]
    for run in kept:
        run.appearance = run.appearance._replace(problem_rank=ranks[run.problem])
    return kept


def without_problems(runs: Runs, unwanted: Sequence[tuple[str, bool]]) -> Runs:
    """A name stands for all its sizes."""
    patterns = {problem_spelling(word).casefold() for word, _ in unwanted}
    gone = {
        problem
        for problem in {run.problem for run in runs}
        if any(
            fnmatchcase(name.casefold(), one)
            for name in (problem, without_sizes(problem))
            for one in patterns
        )
    }
    if not (kept := [run for run in runs if run.problem not in gone]):
        raise InputError("--problems: no problem is left")
    return kept


def named_contenders(
    word: str, contenders: Sequence[Contender], option: str, otherwise: Sequence[Contender] = ()
) -> list[Contender]:
    return _matches(word, contenders) or list(otherwise) or _refuse(word, contenders, option)


def _key(name: str) -> str:
    return plain_spaces(name).casefold()


def _matches(word: str, contenders: Iterable[Contender]) -> list[Contender]:
    return [
        contender
        for contender in contenders
        if _key(word)
        in map(
            _key, (contender.solver, contender.name, contender.label, contender.solver.removesuffix(":solve"))
        )
    ]


def _refuse(word: str, contenders: Sequence[Contender], option: str) -> list[Contender]:
    names = list(dict.fromkeys(contender.name for contender in contenders))
    raise InputError(f"{option}: the inputs have no solver {word!r}. They have {', '.join(names)}.")


def _renamed(contender: Contender, new: str | None, renames: Mapping[str, str]) -> Contender:
    if new is None:
        return contender
    # A name given to one variant replaces its options too.
    is_whole = any(_key(old) in (_key(contender.name), _key(contender.label)) for old in renames)
    return Contender(new, contender.hessian, "" if is_whole else contender.variant)
