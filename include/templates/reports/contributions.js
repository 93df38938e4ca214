// Tabulator draws and sorts. This chooses its rows from the address, as in #by=change&kind=debt&product=bond.
const { levels, kinds, unit, other, earlier } = JSON.parse(document.getElementById("data").textContent);
const [byKind, byProduct, positions] = levels.map(({ columns, data }) =>
  data.map(row => Object.fromEntries(columns.map((name, at) => [name, row[at]]))));
const search = document.getElementById("search");
const place = () => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
const address = within => "#" + new URLSearchParams({ by: place().by ?? "contribution", ...within });
// Filed text is only ever set as textContent or title, so it cannot become markup.
const element = (tag, properties) => Object.assign(document.createElement(tag), properties);
const counted = (count, what) => `${count.toLocaleString("en-US")} ${what}${count === 1 ? "" : "s"}`;

function amount(title, field, digits = 2) {
  const form = new Intl.NumberFormat("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits, signDisplay: "negative" });
  const formatter = cell => element("span", {
    textContent: cell.getValue() ? form.format(cell.getValue() / unit).replace("-", "\u2212") : "",
    title: "$" + Math.round(cell.getValue() ?? 0).toLocaleString("en-US"),
  });
  const total = field === "balance" ? {} : { bottomCalc: values => values.reduce((a, b) => a + b, 0), bottomCalcFormatter: formatter };
  const sorter = (a, b) => Math.abs(a) - Math.abs(b);
  return { title, field, formatter, sorter, ...total, headerSortStartingDir: "desc", hozAlign: "right", headerHozAlign: "right", width: title.length > 9 ? 120 : 100 };
}

let widest = 0;
function bar(cell) {
  const { contribution } = cell.getData(), end = 50 + 50 * contribution / (widest || 1);
  const style = `--from: ${Math.min(50, end)}%; --to: ${Math.max(50, end)}%; --tone: var(${contribution < 0 ? "--good" : "--accent"})`;
  return element("div", { className: "bar", style });
}

function name(cell) {
  const { name, opens } = cell.getData();
  return element(opens ? "a" : "span", { textContent: name, title: name, ...(opens && { href: address(opens) }) });
}

const table = new Tabulator("#table", {
  layout: "fitColumns",
  maxHeight: "70vh",
  placeholder: "Nothing matches.",
  columnDefaults: { resizable: false },
  initialSort: [{ column: earlier && place().by === "change" ? "change" : "contribution", dir: "desc" }],
  rowFormatter: row => row.getElement().classList.toggle("opens", "opens" in row.getData()),
  columns: [
    { title: "Name", field: "name", sorter: "string", formatter: name, minWidth: 170, frozen: true, bottomCalc: values => `Total of ${counted(values.length, "row")}` },
    amount("Contribution", "contribution"),
    { formatter: bar, width: 90, headerSort: false },
    ...(earlier ? [amount("Change", "change"), amount(earlier, "before")] : []),
    amount("Adds", "adds"),
    amount("Offsets", "offsets"),
    amount(`If ${other}-rate`, "other"),
    amount("Balance", "balance", 0),
    { title: "Note", field: "note", sorter: "string", formatter: "textarea", minWidth: 220, widthGrow: 2 },
  ],
});

function rowsAt(kind, product, wanted) {
  const inside = row => (!kind || row.kind === kind) && (!product || row.product === product);
  const group = (row, name, opens) => ({ ...row, name, opens, note: counted(row.count, "item") + (row.noted ? `, ${row.noted.toLocaleString("en-US")} near a change` : "") });
  if (wanted) {
    const described = positions.filter(inside).map(row => ({ ...row, name: row.id, note: `${kinds[row.kind]}, ${row.product}. ${row.note}` }));
    return described.filter(row => `${row.name}\n${row.note}`.toLowerCase().includes(wanted));
  }
  if (product) return positions.filter(inside).map(row => ({ ...row, name: row.id }));
  if (kind) return byProduct.filter(inside).map(row => group(row, row.product, { kind, product: row.product }));
  return byKind.map(row => group(row, kinds[row.kind], { kind: row.kind }));
}

function show() {
  const { kind, product } = place();
  const trail = [["Requirement", {}], kind && [kinds[kind], { kind }], product && [product]].filter(Boolean);
  document.getElementById("trail").replaceChildren(...trail.map(([textContent, within], at) =>
    at < trail.length - 1 ? element("a", { textContent, href: address(within) }) : element("span", { textContent })));
  const rows = rowsAt(kind, product, search.value.trim().toLowerCase());
  widest = rows.reduce((most, row) => Math.max(most, Math.abs(row.contribution)), 0);
  table.setData(rows);
}

let typing;
search.addEventListener("input", () => { clearTimeout(typing); typing = setTimeout(show, 200); });
addEventListener("hashchange", show);
table.on("tableBuilt", show);
table.on("rowClick", (event, row) => { if (row.getData().opens) location.hash = address(row.getData().opens); });
