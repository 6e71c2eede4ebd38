// The sentence of `compare`, for any two solvers. A test holds it to conclusions/wording.py.

const sum = (values) => values.reduce((total, one) => total + one, 0);
const problemWords = (count) => `${count} problem${count === 1 ? "" : "s"}`;

function ratioWords(value) {
  if (value < 0.1) return String(Number(value.toPrecision(2)));
  return value.toFixed(value !== 1 && value.toFixed(2) === "1.00" ? 3 : value < 100 ? 2 : 0);
}

// McNemar's exact test. The terms are built as logarithms, since 2 ** -n underflows.
function splitP(one, other) {
  const total = one + other;
  let [logTerm, tail] = [-total * Math.LN2, 0];
  for (let k = 0; k <= Math.min(one, other); k++) {
    tail += Math.exp(logTerm);
    logTerm += Math.log((total - k) / (k + 1));
  }
  return Math.min(1, 2 * tail);
}

function onSolving([ahead, behind], ours, theirs) {
  if (!ahead && !behind) return "neither solves a problem alone";
  const p = splitP(ahead, behind);
  // Python rounds a tie to the even digit.
  const digits = p < 0.1 ? 3 : 2;
  const rounded = Number(p.toPrecision(12)).toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits, roundingMode: "halfEven" });
  const words = p < 0.001 ? "p < 0.001" : `p = ${rounded}`;
  if (p >= FACTS.significance) return `${ours} alone solves ${ahead} and ${theirs} ${behind}, which may be chance (${words}; the bar is ${FACTS.significance})`;
  const split = `${Math.max(ahead, behind)} alone against ${Math.min(ahead, behind)}`;
  return `${ahead > behind ? ours : theirs} solves more problems, ${split} (${words})`;
}

// The geometric mean, and the ends of its interval.
function estimate(logs) {
  const mean = sum(logs) / logs.length;
  const variance = sum(logs.map((one) => (one - mean) ** 2)) / (logs.length - 1);
  const margin = FACTS.quantiles[logs.length - 2] * Math.sqrt(variance / logs.length);
  return [mean, mean - margin, mean + margin].map(Math.exp);
}

// Under noise. Each pair of runs has its problem, and the residuals of both.
function onResiduals(ends, ours, theirs) {
  const clauses = FACTS.residuals.map((name, place) => {
    const byProblem = new Map();
    for (const end of ends) {
      const [one, other] = [end.ours, end.theirs].map((both) => Math.max(both[place], FACTS.leastResidual));
      if (one / other) byProblem.set(end.problem, [...(byProblem.get(end.problem) ?? []), Math.log(one / other)]);
    }
    if (byProblem.size < FACTS.fewest) return `there are too few problems to tell of the ${name}`;
    const [ratio, low, high] = estimate(Array.from(byProblem.values(), (own) => sum(own) / own.length));
    const finding = high < 1 ? "lower" : low > 1 ? "higher" : "not shown to differ";
    return `its ${name} is ${finding} (ratio ${ratioWords(ratio)}, 95% interval ${ratioWords(low)} to ${ratioWords(high)})`;
  });
  return `For ${ours} against ${theirs} over all runs, solved or not: ${clauses.join("; ")}.`;
}

function onCost(logs, ours, theirs, cost, hasOtherMinima) {
  const over = `${problemWords(logs.length)} that both solve${hasOtherMinima ? " at the same minimum" : ""}`;
  if (logs.length < FACTS.fewest) return `For ${ours} against ${theirs} there are too few problems to tell, with ${cost} on ${over}`;
  const [ratio, low, high] = estimate(logs);
  let finding = `no difference is shown between ${ours} and ${theirs}`;
  if (high < 1 || low > 1) finding = `${ours} costs ${high < 1 ? "less" : "more"} than ${theirs}`;
  const interval = `${ratioWords(low)} to ${ratioWords(high)}`;
  return `On problems like these, ${finding} in ${cost}: the ratio is ${ratioWords(ratio)}, with a 95% interval of ${interval} over ${over}`;
}

// A pair of runs has its problem; its ratio, which is ∞ or 0 where only one is solved; the sign of ours being
// lower; and whether one of the two does not take the problem. `idle` are the solvers whose cost is always 0.
function conclusion(pairs, ours, theirs, cost, idle) {
  const byProblem = new Map();
  for (const pair of pairs.filter((one) => !one.isUnsupported)) byProblem.set(pair.problem, [...(byProblem.get(pair.problem) ?? []), pair]);
  const problems = Array.from(byProblem.values());
  const split = (lead) => [1, -1].map((sign) => problems.filter((own) => sign * sum(own.map(lead)) > 0).length);
  const [lower, higher] = split((pair) => pair.lower);
  const logs = problems.map((own) => own.map(({ ratio }) => Math.log(ratio)).filter(Number.isFinite)).filter((own) => own.length);
  const untaken = new Set(pairs.map(({ problem }) => problem)).size - problems.length;
  const clauses = problems.length
    ? [
        idle.length
          ? `For ${ours} against ${theirs} there is no ratio, as the ${cost} of ${idle.join(" and ")} are always 0`
          : onCost(logs.map((own) => sum(own) / own.length), ours, theirs, cost, lower + higher),
        lower + higher && `${ours} ends at a higher minimum on ${higher} and ${theirs} on ${lower}`,
        onSolving(split(({ ratio }) => (ratio === 0) - (ratio === Infinity)), ours, theirs),
      ]
    : [`${ours} and ${theirs} have no problem in common, so there are too few problems to tell`];
  clauses.push(untaken && `left out: ${problemWords(untaken)} that one of them does not take`);
  return `${clauses.filter(Boolean).join("; ")}.`;
}
