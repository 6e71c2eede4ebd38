const byId = (id) => document.getElementById(id);
const textsOf = (row) => Array.from(row.cells, (cell) => cell.textContent);
const isFailed = (row) => row.classList.contains("failed");
const rowsOf = (table) => Array.from(table.querySelectorAll("tbody tr"));

// Sorting

const collator = new Intl.Collator("en", { numeric: true });
// In the table of runs, a failure's figures from this column on are no achievement.
const FIRST_MEASURE = 5;
// The rows in one group of a long table.
const GROUP = 100;
// The order that the reader chose for each table, which a filter keeps.
const sorted = new Map();

function sortBy(heading) {
  const table = heading.closest("table");
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of table.querySelectorAll("th")) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");

  const column = heading.cellIndex;
  const items = rowsOf(table).map((row) => {
    const text = row.cells[column].textContent;
    const isOfAFailure = table.id === "runs" ? column >= FIRST_MEASURE && isFailed(row) : row.cells[column].dataset.failed;
    // Empty cells go last in either direction, and so do failures.
    const rank = 2 * Boolean(isOfAFailure) + !text;
    return { row, text, rank, value: text === "∞" ? Number.MAX_VALUE : Number(text) };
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
}

// Filtering the runs

// HS06 is HS6.
const plainName = (name) => name.replace(/^([a-z]+)0+(?=\d)/, "$1");
const titles = textsOf(byId("runs").tHead.rows[0]);
const runs = rowsOf(byId("runs")).map((row) => {
  const cells = textsOf(row);
  const cause = cells[titles.length] ?? "";
  return {
    row,
    cells,
    cause,
    solver: cells[1],
    name: plainName(cells[0].replace(/ \(.*\)$/, "").toLowerCase()),
    text: [...cells.slice(0, 3), cause].join(" ").toLowerCase(),
  };
});
const names = new Set(runs.map((run) => run.name));

function filter() {
  // Quotes keep a phrase together.
  const words = Array.from(byId("search").value.toLowerCase().matchAll(/"([^"]*)"|[^\s,"]+/g), (found) => found[1] ?? found[0]);
  const isAbsentProblem = (word) => /^[a-z]+\d/.test(word) && !runs.some((run) => run.text.includes(word));
  const isName = (word) => names.has(plainName(word)) || word.includes("*") || isAbsentProblem(word);
  const escaped = (word) => word.replace(/[^\w*]/g, "\\$&").replaceAll("*", ".*");
  const wanted = new RegExp(`^(${words.filter(isName).map(plainName).map(escaped).join("|") || ".*"})$`, "s");
  const others = words.filter((word) => !isName(word));
  const solver = byId("solver").value;
  const [onlySolved, onlyFailed] = [byId("successes").checked, byId("failures").checked];
  let count = 0;
  for (const run of runs) {
    const isShown =
      wanted.test(run.name) &&
      others.every((word) => run.text.includes(word)) &&
      (!solver || run.solver === solver) &&
      !(isFailed(run.row) ? onlySolved : onlyFailed);
    run.row.hidden = !isShown;
    count += isShown;
  }
  fill(byId("runs"), sorted.get(byId("runs")) ?? runs.map((run) => run.row));
  byId("shown").textContent = `${count} of ${runs.length} runs`;
}

// Two solvers

function ratioOf(a, b, column) {
  if (isFailed(a.row) || isFailed(b.row)) return !isFailed(b.row) ? Infinity : isFailed(a.row) ? NaN : 0;
  // A zero counts as one unit in its last digit.
  const least = titles[column].includes("ms") ? 0.1 : 1;
  const [cost, other] = [a, b].map((run) => (run.cells[column] ? Math.max(Number(run.cells[column]), least) : NaN));
  return cost / other;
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
  const pairs = runs
    .filter((run) => run.solver === first && seconds.has(run.row.dataset.instance))
    .map((a) => ({ a, b: seconds.get(a.row.dataset.instance) }))
    .map(({ a, b }) => ({ a, b, ratio: ratioOf(a, b, column) }));
  const order = ({ ratio }) => (Number.isNaN(ratio) ? -1 : Math.min(ratio, Number.MAX_VALUE));
  pairs.sort((one, other) => order(other) - order(one));
  fill(byId("pair"), pairs.map((pair) => pairRow(pair, column)));
  for (const heading of byId("pair").querySelectorAll("th")) heading.removeAttribute("aria-sort");
  byId("pair").querySelectorAll("th")[1].setAttribute("aria-sort", "descending");

  const count = (holds) => pairs.filter(({ ratio }) => holds(ratio)).length;
  const logs = pairs.map(({ ratio }) => Math.log(ratio)).filter(Number.isFinite);
  const mean = Math.exp(logs.reduce((sum, one) => sum + one, 0) / logs.length);
  const costs = logs.length
    ? `Of the ${logs.length} that both solve, A costs more on ${logs.filter((one) => one > 0).length} and less on ` +
      `${logs.filter((one) => one < 0).length}; the geometric mean of A ÷ B is ${mean.toFixed(2)}.`
    : "No problem that both solve has this figure for both.";
  byId("verdict").textContent =
    `A alone fails on ${count((ratio) => ratio === Infinity)} of ${pairs.length} pairs of runs, ` +
    `and B alone on ${count((ratio) => ratio === 0)}. ${costs}`;
}

// The controls. The page restores them itself after Back, so that they always agree with the tables.

const controls = Array.from(document.querySelectorAll(".controls :is(input, select)"));
const property = (control) => (control.type === "checkbox" ? "checked" : "value");
const isOfThePair = (control) => ["first", "second", "cost"].includes(control.id);

function changed(control) {
  if (control.checked) byId(control.id === "failures" ? "successes" : "failures").checked = false;
  (isOfThePair(control) ? compare : filter)();
  history.replaceState(Object.fromEntries(controls.map((one) => [one.id, one[property(one)]])), "");
}

for (const heading of document.querySelectorAll(".sortable th")) heading.addEventListener("click", () => sortBy(heading));
for (const control of controls) {
  control.addEventListener(control.type === "search" ? "input" : "change", () => changed(control));
}
byId("clear").addEventListener("click", () => {
  for (const control of controls.filter((one) => !isOfThePair(one))) control[property(control)] = "";
  changed(byId("search"));
});

if (byId("pair")) {
  byId("second").selectedIndex = 1;
  const has = (solver, title) => runs.some((run) => run.solver === solver && run.cells[titles.indexOf(title)]);
  const costs = Array.from(byId("cost").options, (option) => option.value);
  byId("cost").value = costs.find((title) => has(byId("first").value, title) && has(byId("second").value, title)) ?? costs[0];
}
for (const control of controls) control[property(control)] = history.state?.[control.id] ?? control[property(control)];
filter();
if (byId("pair")) compare();
