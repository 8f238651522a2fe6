// Gives each table a filter, sortable columns and pages.

function made(tag, properties) {
  return Object.assign(document.createElement(tag), properties);
}

const byName = new Intl.Collator("en", { numeric: true }).compare;

// A cell of a column of figures sorts by its number, and an empty one below all.
function sorted(rows, column, direction) {
  const isFigure = rows.some((row) => row.cells[column].className);
  const keyOf = (text) => (isFigure ? parseFloat(text.replaceAll(",", "") || "-1") : text);
  const compare = isFigure ? (one, other) => one - other : byName;
  return rows
    .map((row) => ({ row, key: keyOf(row.cells[column].textContent.trim()) }))
    .sort((one, other) => direction * compare(one.key, other.key))
    .map(({ row }) => row);
}

function enliven(table) {
  const body = table.tBodies[0];
  const pageSize = Number(table.dataset.page);
  const all = [...body.rows];
  const texts = new Map(all.map((row) => [row, [...row.cells].map((cell) => cell.textContent).join(" ").toLowerCase()]));
  const filter = made("input", { type: "search", placeholder: "Filter", ariaLabel: `Filter the ${table.id}` });
  const previous = made("button", { textContent: "Previous" });
  const next = made("button", { textContent: "Next" });
  const status = made("output", {});
  let ordered = all;

  function show(first) {
    const wanted = filter.value.trim().toLowerCase();
    const matching = ordered.filter((row) => texts.get(row).includes(wanted));
    const end = Math.min(first + pageSize, matching.length);
    body.replaceChildren(...matching.slice(first, end));
    const [from, to, total] = [first + 1, end, matching.length].map((count) => count.toLocaleString("en"));
    status.value = matching.length ? `${from} to ${to} of ${total}` : "None";
    previous.disabled = first === 0;
    next.disabled = end === matching.length;
    previous.onclick = () => show(first - pageSize);
    next.onclick = () => show(end);
  }

  const heads = [...table.tHead.rows[0].cells];
  heads.forEach((head, column) => {
    const button = made("button", { textContent: head.textContent });
    button.onclick = () => {
      const isAscending = head.getAttribute("aria-sort") !== "ascending";
      heads.forEach((other) => other.removeAttribute("aria-sort"));
      head.setAttribute("aria-sort", isAscending ? "ascending" : "descending");
      ordered = sorted(all, column, isAscending ? 1 : -1);
      show(0);
    };
    head.replaceChildren(button);
  });
  filter.oninput = () => show(0);
  if (all.length > pageSize) {
    const controls = made("div", { className: "controls" });
    controls.append(filter, previous, next, status);
    table.before(controls);
  }
  show(0);
}

document.documentElement.classList.add("loading");
document.addEventListener("DOMContentLoaded", () => {
  document.documentElement.classList.remove("loading");
  document.querySelectorAll("table[data-page]").forEach(enliven);
});
