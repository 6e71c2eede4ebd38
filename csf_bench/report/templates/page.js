const collator = new Intl.Collator("en", { numeric: true });

function sortBy(heading) {
  const table = heading.closest("table");
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of table.querySelectorAll("th")) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");

  const body = table.tBodies[0];
  const items = Array.from(body.rows, (row) => ({ row, text: row.cells[heading.cellIndex].textContent }));
  const numeric = items.every(({ text }) => !Number.isNaN(Number(text)));
  items.sort((a, b) => {
    // Empty cells go last in either direction.
    if (!a.text || !b.text) return !a.text - !b.text;
    return sign * (numeric ? Number(a.text) - Number(b.text) : collator.compare(a.text, b.text));
  });
  // Emptied first: moving thousands of rows inside a live table is slow.
  body.replaceChildren();
  for (const { row } of items) body.append(row);
}

const [search, solver, failures, shown] = ["search", "solver", "failures", "shown"].map((id) => document.getElementById(id));
const runs = Array.from(document.getElementById("runs").tBodies[0].rows, (row) => ({
  row,
  solver: row.cells[1].textContent,
  text: [0, 1, 2].map((index) => row.cells[index].textContent).join(" ").toLowerCase(),
}));

function filter() {
  const words = search.value.toLowerCase().split(/\s+/);
  let count = 0;
  for (const run of runs) {
    const visible =
      words.every((word) => run.text.includes(word)) &&
      (!solver.value || run.solver === solver.value) &&
      (!failures.checked || run.row.classList.contains("failed"));
    run.row.hidden = !visible;
    count += visible;
  }
  shown.textContent = `${count} of ${runs.length} runs`;
}

for (const heading of document.querySelectorAll(".sortable th")) heading.addEventListener("click", () => sortBy(heading));
for (const control of [search, solver, failures]) for (const event of ["input", "change"]) control.addEventListener(event, filter);
filter();
