"""What `csf-bench report` and `csf_bench.write_report` do with their options."""

import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from html import escape
from math import inf, nan
from pathlib import Path, PosixPath, WindowsPath
from typing import Any

from csf_bench.common.errors import InputError
from csf_bench.common.files.outputs import write_outputs
from csf_bench.common.spelling import ORIGINAL
from csf_bench.common.words import did_you_mean
from csf_bench.records.schema import CALLS, RESIDUALS
from csf_bench.report import selection
from csf_bench.report.build import Layout, Report, build_report
from csf_bench.report.groups import grouper_of
from csf_bench.report.inputs import Given, Inputs, read_inputs
from csf_bench.report.solved_by import apply_rule, parse_rule
from csf_bench.report.tables.shifted_mean import Charge
from csf_bench.sources.names import is_removal, listed_names
from csf_bench.sources.sets import members

# In TeX's points.
UNITS = {"": 72.27, "in": 72.27, "cm": 28.4528, "mm": 2.84528, "pt": 1.0, "pc": 12.0}
LEAST_WIDTH, GREATEST_WIDTH = 2 * UNITS["in"], 20 * UNITS["in"]
# The files that not every report has.
_OCCASIONAL = re.compile(r"(comparison|(profile|data|ratio|box|forest|size)-[\w-]+)\.\w+")


@dataclass(frozen=True)
class ReportOptions:
    """The command's, as they are typed."""

    solvers: Sequence[str] = ()
    problems: Sequence[str] = ()
    rename: Sequence[str] = ()
    tex_name: Sequence[str] = ()
    colour: Sequence[str] = ()
    columns: Sequence[str] = ()
    digits: Sequence[str] = ()
    measures: Sequence[str] = ()
    accuracy: Sequence[str] = ()
    text_width: str = "5.125in"
    width: str | None = None
    tau: str | None = None
    shift: float = 10.0
    time_limit: float | None = None
    label_prefix: str = ""
    typed_measure: str | None = None
    solved_by: str | None = None
    reference: str | None = None
    by: str | None = None


class ReportFolder(PosixPath if os.name == "posix" else WindowsPath):  # type: ignore[misc]
    """A path that a notebook shows as the report's summary and first figure."""

    preview: str | None = None

    def _repr_html_(self) -> str | None:
        # A path that is derived from it has no preview, and is shown as text.
        return self.preview and f"{self.preview}<p>The whole report is in {escape(str(self))}.</p>"


def write_report(results: Any, out: str | os.PathLike[str] = "report", **options: Any) -> Path:
    """`results` is a frame from `run` or `read`, a folder, a CSV file, or a list of these.

    The keywords are the options of `csf-bench report`, with a list for LIST and a dict for NAME=VALUE.
    """
    from csf_bench.records.frames import notify

    inputs = inputs_of(results)
    typed = {name: _as_typed(name, value) for name, value in options.items() if value is not None}
    written = ReportFolder(out)
    written.preview = make_report(inputs, Path(out), ReportOptions(**typed), notify)[0].preview
    return written


def inputs_of(results: Any) -> list[Path | Given]:
    import pandas as pd

    from csf_bench.records.frames import runs_of

    inputs: list[Path | Given] = []
    for one in results if isinstance(results, list | tuple) else [results]:
        if not isinstance(one, pd.DataFrame | str | os.PathLike):
            raise InputError(f"a report is made of frames, folders and CSV files, not of {one!r:.60}")
        inputs.append(Given(*runs_of(one)) if isinstance(one, pd.DataFrame) else Path(one))
    if not inputs:
        raise InputError("the list of results is empty")
    return inputs


def _as_typed(name: str, value: Any) -> Any:
    defaults = {field.name: field.default for field in fields(ReportOptions)}
    if name not in defaults:
        raise InputError(f"write_report has no option {name}.{did_you_mean(name, defaults)}")
    if name in ("shift", "time_limit"):
        return float(value)
    if isinstance(value, Mapping):
        value = [f"{key}={entry}" for key, entry in value.items()]
    words = list(map(str, value if isinstance(value, Iterable) and not isinstance(value, str) else [value]))
    return words if defaults[name] == () else ",".join(words)


def make_report(
    inputs: Sequence[Path | Given], out: Path, options: ReportOptions, notify: Callable[[str], None]
) -> tuple[Report, int]:
    """Returns what was written, and the number of runs in it."""
    if not re.fullmatch(r"[A-Za-z0-9:.-]*", options.label_prefix):
        raise InputError("--label-prefix takes letters, digits, hyphens, dots and colons")
    for option in ("shift", "time_limit"):
        if (seconds := getattr(options, option)) is not None and not 0 < seconds < inf:
            raise InputError(f"--{option.replace('_', '-')} takes a positive number of seconds")
    layout = Layout(
        charge=Charge(options.shift, options.time_limit),
        text_width=_length(options.text_width, "--text-width"),
        width=_length(options.width, "--width") if options.width else None,
        tau=_range(options.tau) if options.tau else None,
        label_prefix=options.label_prefix,
        accuracies=_accuracies(options.accuracy),
        reference=options.reference,
        grouper=grouper_of(options.by, notify),
    )

    def choose(runs: selection.Runs) -> selection.Runs:
        renames = selection.parse_renames(options.rename, runs)
        selection.with_styles(runs, options.tex_name, "--tex-name", renames)
        selection.with_styles(runs, options.colour, "--colour", renames)
        runs = selection.with_solvers(runs, selection.words_of(options.solvers), renames)
        words = selection.words_of(options.problems)
        runs = selection.with_problems(
            runs, _problem_names(one for one in words if not is_removal(one)), notify
        )
        return selection.without_problems(runs, _problem_names(one[1:] for one in words if is_removal(one)))

    asked = selection.words_of([*options.columns, *options.measures])
    read = read_results(inputs, notify, options.typed_measure, options.solved_by, asked, choose)
    layout = replace(
        layout,
        columns=selection.parse_fields(options.columns, "--columns", False, read.runs, also=[CALLS]),
        measures=selection.parse_fields(
            options.measures, "--measures", True, read.runs, also=[CALLS, *RESIDUALS]
        ),
        digits=selection.parse_digits(options.digits, read.runs),
    )
    built = build_report(read.runs, read.warnings, layout, read.commands)
    written = {(out / name).resolve() for name in built.files}
    if endangered := [path for path in inputs if isinstance(path, Path) and path.resolve() in written]:
        raise InputError(f"the report would overwrite its own input {endangered[0]}; choose another --out")
    # An earlier figure that this report does not replace would pass for its own.
    earlier = [path for path in out.glob("*") if _OCCASIONAL.fullmatch(path.name)]
    write_outputs(out, built.files, [path for path in earlier if path.name not in built.files])
    for warning in built.warnings:
        notify(warning)
    return built, len(read.runs)


def read_results(
    inputs: Sequence[Path | Given],
    notify: Callable[[str], None],
    typed_measure: str | None = None,
    solved_by: str | None = None,
    own_columns: Sequence[str] = (),
    choose: Callable[[selection.Runs], selection.Runs] = list,
) -> Inputs:
    rule = parse_rule(solved_by)
    typed = selection.parse_fields([typed_measure or ""], "--typed-measure", are_costs=True)
    read = read_inputs(inputs, notify, next(iter(typed), None), choose, own_columns)
    read.warnings += apply_rule(read.runs, rule)
    return read


def _accuracies(entries: Iterable[str]) -> list[float]:
    found = []
    for word in selection.words_of(entries):
        try:
            found.append(float(word))
        except ValueError:
            found.append(nan)
        if not 0 < found[-1] < 1:
            raise InputError(f"--accuracy takes shares between 0 and 1, as in 1e-1,1e-3; not {word!r}")
    return list(dict.fromkeys(found))


def _length(text: str, option: str) -> float:
    found = re.fullmatch(r"(\d+\.?\d*)\s*([a-z]*)", text.strip().lower())
    if not (
        found
        and found[2] in UNITS
        and LEAST_WIDTH <= (points := float(found[1]) * UNITS[found[2]]) <= GREATEST_WIDTH
    ):
        raise InputError(
            f"{option} takes a length from 2in to 20in, such as 5.125in, 8.5cm or 240pt; not {text!r}"
        )
    return points


def _range(text: str) -> tuple[float, float]:
    try:
        ends = [float(end) for end in re.split(r"[,:]", text)]
    except ValueError:
        ends = []
    ends = [1.0, *ends] if len(ends) == 1 else ends
    if not (len(ends) == 2 and 1 <= ends[0] < ends[1] < inf):
        raise InputError(
            f"--tau takes the largest factor, as in 16, or a range from 1 up, as in 2,64; not {text!r}"
        )
    return ends[0], ends[1]


def _problem_names(entries: Iterable[str]) -> list[tuple[str, bool]]:
    """Each name, and whether it was given alone. No source is needed: the problems have been run."""
    names: list[tuple[str, bool]] = []
    for word in entries:
        is_list = Path(word).is_file() and not word.lower().endswith((".py", ".nl"))
        if Path(word).is_dir() and any(Path(word).rglob("*.nl")):
            word = f"{Path(word).as_posix()}/*"
        for name in (
            (name.removesuffix(ORIGINAL) for _, name, _ in listed_names(Path(word))) if is_list else [word]
        ):
            names += (
                [(member.name, False) for member in members(name)]
                if name.startswith("@")
                else [(name, not is_list)]
            )
    return names
