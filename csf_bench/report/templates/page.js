const byId = (id) => document.getElementById(id);
const textsOf = (row) => Array.from(row.cells, (cell) => cell.textContent);
const isFailed = (row) => row.classList.contains("failed");
const rowsOf = (table) => Array.from(table.querySelectorAll("tbody tr"));

// Sorting

const collator = new Intl.Collator("en", { numeric: true });
// In the table of runs, the columns before this one hold names.
const FIRST_RESULT = 2;
// The rows in one group of a long table.
const GROUP = 100;
// The order that the reader chose for each table, which a filter keeps.
const sorted = new Map();

// "< 0.001" is below that number, and "0.5 to 0.7" or "9/10" goes by its first.
function numberIn(text) {
  if (text === "∞") return Number.MAX_VALUE;
  return text.startsWith("<") ? Number(text.slice(1)) / 2 : Number(text.split(/ to |\//)[0]);
}

function sortBy(heading, sign) {
  const table = heading.closest("table");
  for (const other of table.querySelectorAll("th")) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");

  const column = heading.cellIndex;
  const items = rowsOf(table).map((row) => {
    const text = row.cells[column].textContent;
    const isOfAFailure = table.id === "runs" ? column >= FIRST_RESULT && isFailed(row) : row.cells[column].dataset.failed;
    // Empty cells go last in either direction, and so do failures.
    const rank = 2 * Boolean(isOfAFailure) + !text;
    return { row, text, rank, value: numberIn(text) };
  });
  const isNumeric = items.every(({ value }) => !Number.isNaN(value));
  items.sort((a, b) => a.rank - b.rank || sign * (isNumeric ? a.value - b.value : collator.compare(a.text, b.text)));
  sorted.set(table, items.map(({ row }) => row));
  fill(table, sorted.get(table));
}

function fill(table, rows) {
  for (const body of Array.from(table.tBodies)) body.remove();
  const addGroup = (group) => {
    const body = document.createElement("tbody");
    for (const row of group) body.append(row);
    return table.appendChild(body);
  };
  const shown = rows.filter((row) => !row.hidden);
  const size = table.classList.contains("long") ? GROUP : Infinity;
  for (let first = 0; first < shown.length; first += size) addGroup(shown.slice(first, first + size));
  addGroup(rows.filter((row) => row.hidden)).hidden = true;
  table.parentElement.scrollTop = 0;
}

// Filtering the runs

// HS06 is HS6.
const plainName = (name) => name.replace(/^([a-z]+)0+(?=\d)/, "$1");
// Such as "start 1", "f=0.01" or "f*1e-4". A number counts by its value, however it is spelt.
const MARK = /(?<![^\s(:,[])(?:(start|repeat|seed)\s+(\d+)|(\w+=|[fc]\*)([-+]?\.?\d[\d.]*(?:e[-+]?\d+)?))(?![^\s):,\]])/g;
const marksIn = (text) => Array.from(text.matchAll(MARK), (found) => `${found[1] ?? found[3]} ${Number(found[2] ?? found[4])}`);
const kindOf = (mark) => mark.split(" ")[0];
const titles = textsOf(byId("runs").tHead.rows[0]);
const runs = rowsOf(byId("runs")).map((row) => {
  const cells = textsOf(row);
  const cause = row.cells[titles.length]?.firstChild.textContent ?? "";
  const marks = marksIn(cells.slice(0, 2).join(" ").toLowerCase());
  return {
    row,
    cells,
    cause,
    solver: cells[1],
    name: plainName(cells[0].replace(/ \(.*\)$/, "").toLowerCase()),
    // Its solver's name with its Hessian, and without.
    solvers: [cells[1], cells[1].replace(/ \([^()]*\)$/, "")].map((name) => name.toLowerCase()),
    marks: marks.some((mark) => mark.startsWith("start ")) ? marks : [...marks, "start 0"],
    text: [...cells.slice(0, 3), row.dataset.hessian, cause].join(" ").toLowerCase(),
  };
});
const names = Array.from(new Set(runs.map((run) => run.name)));
const solvers = Array.from(new Set(runs.flatMap((run) => run.solvers)));

// What the filter's text asks of a run: one of its problems, one of its solvers, one mark of each kind and all its other words.
function wishesOf(query) {
  const wishes = { problems: [], solvers: [], marks: [], words: [] };
  // Quotes keep a phrase together, and a mark is one word.
  for (const found of query.matchAll(/"([^"]*)"|(?:start|repeat|seed)\s+\d+\b|[^\s,"]+/g)) {
    const word = found[1] ?? found[0];
    const pattern = (text) => text.replace(/[^\w*]/g, "\\$&").replaceAll("*", ".*");
    const [asProblem, asSolver] = [plainName(word), word].map((text) => new RegExp(`^${pattern(text)}$`, "s"));
    const isAbsentProblem = () => /^[a-z]+\d/.test(word) && !runs.some((run) => run.text.includes(word));
    if (word && !word.replace(MARK, "")) wishes.marks.push(...marksIn(word));
    else if (names.some((name) => asProblem.test(name))) wishes.problems.push(asProblem);
    else if (solvers.some((name) => asSolver.test(name))) wishes.solvers.push(asSolver);
    else if (isAbsentProblem()) wishes.problems.push(asProblem);
    else wishes.words.push(new RegExp(pattern(word), "s"));
  }
  return wishes;
}

function filter() {
  const wishes = wishesOf(byId("search").value.toLowerCase());
  const fits = (patterns, own) => !patterns.length || patterns.some((pattern) => own.some((name) => pattern.test(name)));
  const solver = byId("solver").value;
  const [onlySolved, onlyFailed] = [byId("successes").checked, byId("failures").checked];
  let count = 0;
  for (const run of runs) {
    const isShown =
      fits(wishes.problems, [run.name]) &&
      fits(wishes.solvers, run.solvers) &&
      wishes.marks.every((mark) => run.marks.some((own) => wishes.marks.includes(own) && kindOf(own) === kindOf(mark))) &&
      wishes.words.every((word) => word.test(run.text)) &&
      (!solver || run.solver === solver) &&
      !(isFailed(run.row) ? onlySolved : onlyFailed);
    run.row.hidden = !isShown;
    count += isShown;
  }
  fill(byId("runs"), sorted.get(byId("runs")) ?? runs.map((run) => run.row));
  byId("shown").textContent = `${count} of ${runs.length} runs`;
}

// Two solvers

// 1 if the first run has the lower minimum, and -1 if the second has.
function lowerOf(a, b) {
  const [[aLeast, aMost], [bLeast, bMost]] = [a, b].map((run) => run.row.dataset.minimum?.split(" ").map(Number) ?? []);
  return (aMost < bLeast) - (bMost < aLeast);
}

const isUnsupported = (run) => run.cells[2].startsWith("unsupported");

function neverUses(solver, column) {
  const costs = runs.filter((run) => run.solver === solver && run.cells[column]).map((run) => run.cells[column]);
  return costs.length > 0 && costs.every((cost) => cost === "0");
}

function ratioOf(a, b, column, hasCosts) {
  if (isUnsupported(a) || isUnsupported(b)) return NaN;
  if (isFailed(a.row) || isFailed(b.row)) return !isFailed(b.row) ? Infinity : isFailed(a.row) ? NaN : 0;
  if (!hasCosts || lowerOf(a, b)) return NaN;
  // A count of zero counts as 1.
  const count = (run) => (run.cells[column] ? Math.max(Number(run.cells[column]), 1) : NaN);
  const cost = titles[column].includes("ms") ? (run) => Number(run.row.dataset.seconds) : count;
  return cost(a) / cost(b);
}

function pairRow({ a, b, ratio }, column) {
  const row = document.createElement("tr");
  const add = (text, className = "") => Object.assign(row.insertCell(), { textContent: text, className });
  add(a.cells[0], "text");
  add(ratio === Infinity ? "∞" : Number.isNaN(ratio) ? "" : String(Number(ratio.toPrecision(3))));
  for (const run of [a, b]) add(run.cells[column]).dataset.failed = isFailed(run.row) || "";
  for (const run of [a, b]) add(run.cells[2], "text");
  for (const run of [a, b]) if (run.cause) add(`${run.solver}: ${run.cause}`, "cause");
  row.classList.toggle("failed", isFailed(a.row));
  return row;
}

function compare() {
  const [first, second] = [byId("first").value, byId("second").value];
  const column = titles.indexOf(byId("cost").value);
  const seconds = new Map(runs.filter((run) => run.solver === second).map((run) => [run.row.dataset.instance, run]));
  const idle = [first, second].filter((solver) => neverUses(solver, column));
  const pairs = runs
    .filter((run) => run.solver === first && seconds.has(run.row.dataset.instance))
    .filter((run) => FACTS.conditions[run.row.dataset.instance] === (byId("condition")?.selectedIndex ?? 0))
    .filter((run) => ["size", "kind"].every((id) => !byId(id)?.value || FACTS.groups[id][run.row.dataset.instance] === byId(id).value))
    .map((a) => ({ a, b: seconds.get(a.row.dataset.instance) }))
    .map(({ a, b }) => ({
      a,
      b,
      problem: FACTS.problems[a.row.dataset.instance],
      ratio: ratioOf(a, b, column, !idle.length),
      lower: lowerOf(a, b),
      isUnsupported: isUnsupported(a) || isUnsupported(b),
    }));
  const order = ({ ratio }) => (Number.isNaN(ratio) ? -1 : Math.min(ratio, Number.MAX_VALUE));
  pairs.sort((one, other) => order(other) - order(one));
  fill(byId("pair"), pairs.map((pair) => pairRow(pair, column)));
  for (const heading of byId("pair").querySelectorAll("th")) heading.removeAttribute("aria-sort");
  byId("pair").querySelectorAll("th")[1].setAttribute("aria-sort", "descending");

  const count = (holds) => pairs.filter(({ ratio }) => holds(ratio)).length;
  byId("conclusion").textContent = conclusion(pairs, first, second, FACTS.words[byId("cost").value], idle);
  const noisy = pairs.filter(({ a }) => a.row.dataset.residuals);
  const residualsOf = (run) => run.row.dataset.residuals.split(" ").map(Number);
  const ends = noisy.map(({ a, b, problem }) => ({ problem, ours: residualsOf(a), theirs: residualsOf(b) }));
  byId("residuals").textContent = ends.length ? onResiduals(ends, first, second) : "";
  byId("verdict").textContent =
    `A alone fails on ${count((ratio) => ratio === Infinity)} of ${pairs.length} pairs of runs, ` +
    `and B alone on ${count((ratio) => ratio === 0)}. Where both reach one minimum, A costs more on ` +
    `${count((ratio) => ratio > 1 && ratio < Infinity)} and less on ${count((ratio) => ratio > 0 && ratio < 1)}.`;
}

// The controls. The page restores them itself after Back, so that they always agree with the tables.

const controls = Array.from(document.querySelectorAll(".controls :is(input, select)"));
const headings = Array.from(document.querySelectorAll(".sortable th"));
const property = (control) => (control.type === "checkbox" ? "checked" : "value");
const isOfThePair = (control) => ["first", "second", "cost", "condition", "size", "kind"].includes(control.id);
const signOf = (heading) => ({ ascending: 1, descending: -1 })[heading.getAttribute("aria-sort")];

function remember() {
  const values = Object.fromEntries(controls.map((one) => [one.id, one[property(one)]]));
  history.replaceState({ values, signs: headings.map(signOf) }, "");
}

function changed(control) {
  if (control.checked) byId(control.id === "failures" ? "successes" : "failures").checked = false;
  (isOfThePair(control) ? compare : filter)();
  remember();
}

for (const heading of headings) {
  heading.addEventListener("click", () => {
    sortBy(heading, signOf(heading) === 1 ? -1 : 1);
    remember();
  });
}
for (const control of controls) {
  control.addEventListener(control.type === "search" ? "input" : "change", () => changed(control));
}
// A link within the page makes a new entry in the history, which starts out empty.
addEventListener("hashchange", remember);
byId("clear").addEventListener("click", () => {
  for (const control of controls.filter((one) => !isOfThePair(one))) control[property(control)] = "";
  changed(byId("search"));
});
for (const link of document.querySelectorAll("a[download]")) link.href = link.closest("figure").querySelector("img").src;

// A table that is wider than its box says so.
for (const box of document.querySelectorAll(".scroll")) {
  box.before(Object.assign(document.createElement("p"), { className: "note more", textContent: "The table goes on to the right →" }));
  new ResizeObserver(() => box.classList.toggle("is-wide", box.scrollWidth > box.clientWidth + 1)).observe(box);
}

if (byId("pair")) {
  byId("second").selectedIndex = 1;
  const has = (solver, title) => runs.some((run) => run.solver === solver && run.cells[titles.indexOf(title)]);
  const costs = Array.from(byId("cost").options, (option) => option.value);
  byId("cost").value = costs.find((title) => has(byId("first").value, title) && has(byId("second").value, title)) ?? costs[0];
}
const { values = {}, signs = [] } = history.state ?? {};
for (const control of controls) control[property(control)] = values[control.id] ?? control[property(control)];
filter();
if (byId("pair")) compare();
headings.forEach((heading, place) => signs[place] && signs[place] !== signOf(heading) && sortBy(heading, signs[place]));
