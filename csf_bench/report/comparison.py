"""Records arranged for comparison: one row for each problem instance, one column for each solver."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

from csf_bench.common.words import counted
from csf_bench.records.minima import is_higher, is_no_minimum, minimised_f, sign_of
from csf_bench.records.record import COUNTS, EXTRA, flattened
from csf_bench.report.tables.tex_names import with_tex

Run: TypeAlias = Mapping[str, Any]

# More columns than this are shown one Hessian at a time.
PANEL_LIMIT = 6
# Seconds in the last digit of the time that IPOPT logs.
LOG_RESOLUTION = 1e-3
BUILT_IN = ("csf-plus", "ipopt", "uno-filtersqp", "csf", "uno-funnelsqp", "trust-constr", "slsqp")


class Instance(NamedTuple):
    """Two runs are compared only if all of this agrees."""

    problem: str
    n: int | None
    m: int | None
    start: int
    seed: int | None
    formulation: str
    # What the solvers saw of it, such as "noise f=0.001"; empty for the clean problem with its derivatives.
    condition: str = ""
    repeat: int = 0

    @classmethod
    def of(cls, run: Run) -> "Instance":
        start = run.get("start") or 0
        noise, repeat = run.get("noise"), run.get("repeat") or 0
        seed = run.get("seed") if start or noise or repeat else None
        conditions = [f"noise {noise}"] * bool(noise) + ["no derivatives"] * (run.get("derivatives") is False)
        formulation = run.get("formulation") or ""
        if run.get("reformulate") == "auto":
            # The slacks were the solver's affair: it was judged on the same problem as the others.
            formulation = formulation.removeprefix("slacks").strip()
        return cls(
            run["problem"],
            run.get("n"),
            run.get("m"),
            start,
            seed,
            formulation,
            ", ".join(conditions),
            repeat,
        )

    @property
    def label(self) -> str:
        draws = {"start": self.start, "repeat": self.repeat, "seed": self.seed}
        numbers = ", ".join(f"{name} {number}" for name, number in draws.items() if number)
        details = [self.formulation, self.condition, numbers]
        return self.problem + "".join(f" ({detail})" for detail in details if detail)

    def order(self) -> tuple[Any, ...]:
        return (
            natural_order(self.problem),
            self.formulation,
            self.n or 0,
            self.m or 0,
            self.start,
            condition_order(self.condition),
            self.seed or 0,
            self.repeat,
        )

    @property
    def without_repeat(self) -> "Instance":
        return self._replace(repeat=0)


def condition_order(condition: str) -> tuple[list[float], str]:
    """The least noise first."""
    return sorted(map(float, re.findall(r"=(\d+\.?\d*(?:e[-+]?\d+)?)", condition)), reverse=True), condition


def problem_words(instances: Collection[Instance]) -> str:
    """How many problems these are, with their repeats and what the solvers saw of them."""
    conditions = {instance.condition for instance in instances}
    problems = {instance._replace(condition="", repeat=0, seed=instance.seed or 0) for instance in instances}
    repeats = len({instance.repeat for instance in instances})
    kind = "conditions" if any("derivatives" in one for one in conditions) else "levels of noise"
    details = [f"{len(conditions)} {kind}" if len(conditions) > 1 else "".join(conditions)]
    details = [*filter(None, details), *[f"{repeats} repeats"] * (repeats > 1)]
    return counted(len(problems), "problem") + f" ({'; '.join(details)})" * bool(details)


class Contender(NamedTuple):
    solver: str
    hessian: str
    # What tells it from another with the same name: its options, or the input that it came from.
    variant: str = ""

    @classmethod
    def of(cls, run: Run) -> "Contender":
        # A label stands for its parameters.
        parameters = "" if run.get("base_solver") else run.get("parameters")
        return cls(run["solver"], run.get("hessian") or "", run.get("variant") or parameters or "")

    @property
    def name(self) -> str:
        return f"{self.solver} [{self.variant}]" if self.variant else self.solver

    @property
    def label(self) -> str:
        return f"{self.name} ({self.hessian})" if self.hessian else self.name

    def order(self) -> tuple[Any, ...]:
        return self.hessian != "exact", self.hessian, natural_order(self.solver), self.variant


def natural_order(name: str) -> tuple[Any, ...]:
    """HS6 before HS39."""
    return tuple(
        int(part) if index % 2 else part.casefold() for index, part in enumerate(re.split(r"(\d+)", name))
    ), name


class Comparison:
    def __init__(self, runs: Iterable[Run]) -> None:
        self.runs: dict[Instance, dict[Contender, Run]] = {}
        for run in _without_unused_hessians(_with_like_times(_with_sizes(list(runs)))):
            self.runs.setdefault(Instance.of(run), {})[Contender.of(run)] = run
        # A selection gives its runs the ranks in which it wants them.
        ranks = {
            contender: run.get("solver_rank", 0)
            for row in self.runs.values()
            for contender, run in row.items()
        }
        self.contenders = sorted(ranks, key=lambda other: (ranks[other], other.order()))
        self.instances = sorted(
            self.runs,
            key=lambda instance: (
                next(iter(self.runs[instance].values())).get("problem_rank", 0),
                instance.order(),
            ),
        )
        self._runs_of: dict[Contender, dict[Instance, Run]] = {contender: {} for contender in self.contenders}
        for instance in self.instances:
            for contender, run in self.runs[instance].items():
                self._runs_of[contender][instance] = run
        self._lowest = {instance: _lowest_f(row.values()) for instance, row in self.runs.items()}

    def runs_of(self, contender: Contender) -> dict[Instance, Run]:
        return self._runs_of.get(contender, {})

    def first_run(self, contender: Contender) -> Run:
        return next(iter(self.runs_of(contender).values()))

    def name(self, contender: Contender) -> str:
        """For a table or a figure: it carries the solver's name in LaTeX, if it has one."""
        tex = self.first_run(contender).get("tex_name")
        if not tex:
            return contender.name
        namesakes = {
            other.variant for other in self.contenders if self.first_run(other).get("tex_name") == tex
        }
        if contender.variant and len(namesakes) > 1:
            return f"{with_tex(contender.solver, tex)} [{contender.variant}]"
        return with_tex(contender.name, tex)

    def needs_hessian(self, contender: Contender) -> bool:
        """Whether only that tells it from another."""
        return bool(contender.hessian) and sum(other.name == contender.name for other in self.contenders) > 1

    def heading(self, contender: Contender) -> str:
        return self.name(contender) + f" ({contender.hessian})" * self.needs_hessian(contender)

    def is_refereed(self, contender: Contender) -> bool:
        return all(run.get("refereed", True) for run in self.runs_of(contender).values())

    def at_higher_minimum(self, instance: Instance, run: Run) -> bool:
        lowest, sign = self._lowest[instance]
        if lowest is None or not run["solved"] or run.get("f") is None or is_no_minimum(run):
            return False
        return is_higher(minimised_f(run, sign), lowest)

    @property
    def has_repeats(self) -> bool:
        return any(instance.repeat > 1 for instance in self.instances)

    @cached_property
    def by_condition(self) -> dict[str, "Comparison"]:
        """Runs under different noise are not summed up together."""
        groups: dict[str, list[Run]] = {}
        for instance in self.instances:
            groups.setdefault(instance.condition, []).extend(self.runs[instance].values())
        if len(groups) < 2:
            return {next(iter(groups), ""): self}
        return {name: Comparison(groups[name]) for name in sorted(groups, key=condition_order)}

    def panels(self) -> list[tuple[str, "Comparison"]]:
        """The whole, if it is small; otherwise a part for each Hessian, plus the solvers that name none."""
        hessians = list(
            dict.fromkeys(contender.hessian for contender in self.contenders if contender.hessian)
        )
        if len(self.contenders) <= PANEL_LIMIT or len(hessians) < 2:
            return [("", self)]
        runs = [run for instance in self.instances for run in self.runs[instance].values()]
        return [
            (name, Comparison(run for run in runs if (run.get("hessian") or name) == name))
            for name in hessians
        ]


def misuses_hessian(run: Run) -> bool:
    """Whether it called the exact Hessian in a mode that stands for doing without."""
    return _calls_hessian(run) and run.get("hessian") in ("bfgs", "sr1", "lbfgs")


def _calls_hessian(run: Run) -> bool:
    return bool(run.get("nh") or run.get("nhp"))


def was_tightened(run: Run) -> bool:
    return bool(run.get("final_tol") and run.get("tol") and run["final_tol"] < run["tol"])


def base_name(run: Run) -> str:
    """The solver behind any label."""
    return str(run.get("base_solver") or run["solver"])


def is_executable(run: Run) -> bool:
    return base_name(run).startswith("ampl:") and run.get("refereed", True)


def _with_like_times(runs: Sequence[Run]) -> Sequence[Run]:
    """An executable's time is that of a whole process. Beside other solvers, only its log's is comparable."""
    if not any(run.get("time") is not None and not is_executable(run) for run in runs):
        return runs
    by_log = {"has_time_by_log": True, "resolutions": {"time": LOG_RESOLUTION}}
    return [
        {**run, **by_log, "time": flattened(run).get(f"{EXTRA}own_time")} if is_executable(run) else run
        for run in runs
    ]


def _lowest_f(runs: Collection[Run]) -> tuple[float | None, int]:
    """With the sign that makes lower better."""
    sign = sign_of(*runs)
    reached = [minimised_f(run, sign) for run in runs if run["solved"] and run.get("f") is not None]
    return min(
        reached + [run["optimum"] for run in runs if run.get("optimum") is not None], default=None
    ), sign


def _without_unused_hessians(runs: Sequence[Run]) -> Sequence[Run]:
    """A user's solver that never called the Hessian has no exact mode, nor any other with the same runs."""
    modes: dict[str, dict[str, dict[Instance, Run]]] = {}
    for run in runs:
        if run.get("hessian") and run.get("nh") is not None and base_name(run) not in BUILT_IN:
            modes.setdefault(Contender.of(run).name, {}).setdefault(run["hessian"], {})[Instance.of(run)] = (
                run
            )

    def counts(of_mode: Mapping[Instance, Run]) -> dict[Instance, list[Any]]:
        return {
            instance: [run.get(name) for name in ("solved", *COUNTS)] for instance, run in of_mode.items()
        }

    unused = {
        (name, mode)
        for name, found in modes.items()
        if any(run.get("nf") or run.get("points") for run in found.get("exact", {}).values())
        and not any(map(_calls_hessian, found["exact"].values()))
        for mode in found
        if counts(found[mode]) == counts(found["exact"])
    }
    if not unused:
        return runs
    return [
        {**run, "hessian": ""} if (Contender.of(run).name, run.get("hessian")) in unused else run
        for run in runs
    ]


def _with_sizes(runs: Sequence[Run]) -> Sequence[Run]:
    """A run that failed before it knew its problem still belongs to the row of those that did."""

    def request(run: Run) -> tuple[Any, ...]:
        scales = tuple(word for word in (run.get("formulation") or "").split() if "*" in word)
        return run["problem"], run.get("source"), run.get("start"), run.get("seed"), scales

    if all(run.get("n") is not None for run in runs):
        return runs
    known = {request(run): run for run in runs if run.get("n") is not None}
    return [
        {**run, **{name: twin.get(name) for name in ("n", "m", "formulation", "reformulate")}}
        if run.get("n") is None and run.get("refereed", True) and (twin := known.get(request(run)))
        else run
        for run in runs
    ]


def failure_word(run: Run) -> str:
    """How an unsolved run ended. A claim of success that the referee rejects is named as one."""
    status = run.get("status") or "failed"
    return "false success" if status == "converged" else str(status)
