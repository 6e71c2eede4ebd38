"""A measured account of each row that does not reproduce."""

from collections.abc import Sequence
from dataclasses import dataclass

from csf_bench.common.words import listed
from csf_bench.records.run import Run
from csf_bench.records.trials import Accuracy, Candidate, Trial
from csf_bench.report.reproduction.paper import PublishedRow
from csf_bench.report.reproduction.paper_tables import is_close

SQUARED, OBJECTIVE_HESSIAN = (("stop", "squared"),), (("hessian_of", "objective"),)
# The paper names no starts. BT2 and HS60 have the same functions, and differ only in theirs. HS111LNP has
# the size that the paper gives for HS100*, and HS100LNP is CUTEst's own HS100 with equalities.
_OTHER_PROBLEMS = {
    "BT2": [Candidate(start=(1, 1, 1))],
    "HS60": [Candidate(start=(1, 1, 1))],
    "HS100": [Candidate("HS111LNP"), Candidate("HS100LNP")],
}


def candidates_for(row: PublishedRow) -> list[Candidate]:
    """The first is the run of the main tables."""
    found = [Candidate(), Candidate(reading=SQUARED), Candidate(reading=OBJECTIVE_HESSIAN)]
    for other in _OTHER_PROBLEMS.get(row.problem, ()):
        found += [other, other._replace(reading=SQUARED)]
    return found


def candidate_words(candidate: Candidate) -> str:
    start = ", ".join(f"{entry:g}" for entry in candidate.start)
    parts = [candidate.problem, start and f"the start ({start})", *map("=".join, candidate.reading)]
    return " with ".join(filter(None, parts)) or "our reading"


@dataclass(frozen=True)
class Fewest:
    """The least count among the solved runs, and who needs no more."""

    count: int
    solvers: list[str]


@dataclass(frozen=True)
class Account:
    row: PublishedRow
    # Of our iterate once it has spent the published NG. None if the run has ended by then.
    accuracy: Accuracy | None
    # The records of the other solvers on the row's problem.
    yardstick: Sequence[Run]
    trials: Sequence[Trial]

    @property
    def published(self) -> str:
        return f"{self.row.nf}/{self.row.ng}"

    def fewest(self, count: str, is_exact: bool) -> Fewest | None:
        """With exact Hessians, or else with any quasi-Newton model."""
        runs = [run for run in self.yardstick if run.solved and (run.hessian == "exact") == is_exact]
        if not runs:
            return None
        least = min(run.value(count) for run in runs)
        solvers: dict[str, str] = {}
        for run in runs:
            if run.value(count) == least:
                mode = "" if run.hessian in ("exact", "bfgs") else f" with {run.hessian}"
                solvers.setdefault(run.solver, run.solver + mode)
        return Fewest(least, list(solvers.values()))

    def is_close(self, counts: tuple[int, int] | None) -> bool:
        return counts is not None and is_close(counts[0], self.row.nf) and is_close(counts[1], self.row.ng)

    def close_sets(self, trial: Trial) -> int:
        return sum(map(self.is_close, trial.counts_by_set))

    def equal_sets(self, trial: Trial) -> int:
        return trial.counts_by_set.count((self.row.nf, self.row.ng))

    def has_published_size(self, trial: Trial) -> bool:
        return (trial.n, trial.m) == (self.row.n, self.row.m)

    def conclusion(self) -> str:
        """Only the very pair, on a problem of the published size, counts as an explanation."""
        best = max(filter(self.has_published_size, self.trials), key=self.equal_sets)
        if equal := self.equal_sets(best):
            return (
                f"Explained: {candidate_words(best.candidate)} gives {self.published} under {equal} of "
                f"{len(best.counts_by_set)} parameter sets; only plausible: that the paper ran it so, since "
                "it does not say; still open: which parameters it used."
            )
        return f"Explained: nothing; only plausible: {self._plausible()}; still open: {self._open()}."

    def _plausible(self) -> str:
        clauses = []
        best = max(self.trials, key=self.close_sets)
        if close := self.close_sets(best):
            clause = (
                f"{candidate_words(best.candidate)}, which comes close under {close} of "
                f"{len(best.counts_by_set)} parameter sets"
            )
            if not self.has_published_size(best):
                clause += f" but has n = {best.n} and m = {best.m}"
            clauses.append(clause)
        for trial in self.trials:
            is_other_problem = trial.candidate.problem and not trial.candidate.reading
            if is_other_problem and self.has_published_size(trial) and not self.close_sets(trial):
                clauses.append(
                    f"{trial.candidate.problem}, which has the published size but does not come close"
                )
        return ", or ".join(clauses) or "nothing, as no candidate comes close"

    def _open(self) -> str:
        ours = self.trials[0].counts
        if ours and ours[0] <= self.row.nf and ours[1] <= self.row.ng:
            return f"why the paper needs {self.published} where we need {ours[0]}/{ours[1]}"
        words = f"how the paper reached {self.published}"
        fewest = self.fewest("ng", self.row.hessian == "exact")
        if fewest and fewest.count > self.row.ng:
            words += f", when no solver here needs fewer than {fewest.count} gradients"
        return words

    def accuracy_words(self) -> str:
        if self.accuracy is None:
            return f"Our run has ended before it has spent the published NG of {self.row.ng}."
        return (
            f"Once our run has spent the published NG of {self.row.ng}, f is off by "
            f"{self.accuracy.error_in_f:.0e} and the violation is {self.accuracy.violation:.0e}."
        )

    def yardstick_words(self) -> str:
        """A row of Table 2 also gets the fewest with exact Hessians, which it can hardly expect to beat."""
        kinds = {True: "with exact Hessians"}
        if self.row.hessian != "exact":
            kinds = {False: "with quasi-Newton models"} | kinds
        clauses = []
        for is_exact, words in kinds.items():
            nf, ng = self.fewest("nf", is_exact), self.fewest("ng", is_exact)
            if nf and ng:
                clauses.append(
                    f"{words}, NF {nf.count} ({listed(nf.solvers)}) and NG {ng.count} ({listed(ng.solvers)})"
                )
        return f"The fewest that any solver of the core install needs: {'; '.join(clauses)}."
