// The sentence of `compare`, for any two solvers. A test holds it to conclusions/wording.py.

const sum = (values) => values.reduce((total, one) => total + one, 0);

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

function onSolving(leads, ours, theirs) {
  const [ahead, behind] = [1, -1].map((sign) => leads.filter((lead) => sign * lead > 0).length);
  if (!ahead && !behind) return "neither solves a problem alone";
  const p = splitP(ahead, behind);
  // Python rounds a tie to the even digit.
  const digits = p < 0.1 ? 3 : 2;
  const rounded = Number(p.toPrecision(12)).toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits, roundingMode: "halfEven" });
  const words = p < 0.001 ? "p < 0.001" : `p = ${rounded}`;
  if (p >= FACTS.significance) return `${ours} alone solves ${ahead} and ${theirs} ${behind}, which may be chance (${words})`;
  const split = `${Math.max(ahead, behind)} alone against ${Math.min(ahead, behind)}`;
  return `${ahead > behind ? ours : theirs} solves more problems, ${split} (${words})`;
}

function onCost(logs, ours, theirs, cost) {
  const over = `${logs.length} problem${logs.length === 1 ? "" : "s"} that both solve`;
  if (logs.length < FACTS.fewest) return `For ${ours} against ${theirs} there are too few problems to tell, with ${cost} on ${over}`;
  const mean = sum(logs) / logs.length;
  const variance = sum(logs.map((one) => (one - mean) ** 2)) / (logs.length - 1);
  const margin = FACTS.quantiles[logs.length - 2] * Math.sqrt(variance / logs.length);
  const [ratio, low, high] = [mean, mean - margin, mean + margin].map(Math.exp);
  let finding = `no difference is shown between ${ours} and ${theirs}`;
  if (high < 1 || low > 1) finding = `${ours} costs ${high < 1 ? "less" : "more"} than ${theirs}`;
  const interval = `${ratioWords(low)} to ${ratioWords(high)}`;
  return `On problems like these, ${finding} in ${cost}: the ratio is ${ratioWords(ratio)}, with a 95% interval of ${interval} over ${over}`;
}

// Each pair of runs has its problem and its ratio, which is ∞ or 0 where only one is solved.
function conclusion(pairs, ours, theirs, cost) {
  if (!pairs.length) return `${ours} and ${theirs} have no problem in common, so there are too few problems to tell.`;
  const ratios = new Map(pairs.map(({ problem }) => [problem, []]));
  for (const { problem, ratio } of pairs) ratios.get(problem).push(ratio);
  const problems = Array.from(ratios.values());
  const leads = problems.map((own) => sum(own.map((ratio) => (ratio === 0) - (ratio === Infinity))));
  const logs = problems.map((own) => own.map(Math.log).filter(Number.isFinite)).filter((own) => own.length);
  return `${onCost(logs.map((own) => sum(own) / own.length), ours, theirs, cost)}; ${onSolving(leads, ours, theirs)}.`;
}
