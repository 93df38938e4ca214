// Tabulator draws and sorts. This chooses its rows from the address, as in #by=change&kind=debt&product=bond.
const { levels, kinds, regrouped, unit, other, earlier } = JSON.parse(document.getElementById("data").textContent);
const [byKind, byProduct, positions] = levels.map(({ columns, data }) =>
  data.map(row => Object.fromEntries(columns.map((name, at) => [name, row[at]]))));
const search = document.getElementById("search");
const place = () => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
// The figure that the rows are first sorted by, and that the bars show.
const measure = earlier && place().by === "change" ? "change" : "contribution";
const address = within => "#" + new URLSearchParams({ by: measure, ...within });
// Filed text is only ever set as textContent or title, so it cannot become markup.
const element = (tag, properties) => Object.assign(document.createElement(tag), properties);
const counted = (count, what) => `${count.toLocaleString("en-US")} ${what}${count === 1 ? "" : "s"}`;

function amount(title, field, digits = 2) {
  const form = new Intl.NumberFormat("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits, signDisplay: "negative" });
  const formatter = cell => element("span", {
    textContent: cell.getValue() ? form.format(cell.getValue() / unit).replace("-", "\u2212") : "",
    title: cell.getValue()?.toLocaleString("en-US", { style: "currency", currency: "USD", maximumFractionDigits: 0 }) ?? "",
  });
  const total = field === "balance" ? {} : { bottomCalc: values => values.reduce((a, b) => a + (b ?? 0), 0), bottomCalcFormatter: formatter };
  const size = row => Math.abs(row.getData().contribution);
  const sorter = (a, b, one, another) => Math.abs(a ?? 0) - Math.abs(b ?? 0) || size(one) - size(another);
  return { title, field, formatter, sorter, ...total, headerSortStartingDir: "desc", hozAlign: "right", headerHozAlign: "right", width: Math.max(104, 28 + 9 * title.length) };
}

let widest = 0;
function bar(cell) {
  const value = cell.getData()[measure], end = 50 + 50 * value / (widest || 1);
  const style = `--from: ${Math.min(50, end)}%; --to: ${Math.max(50, end)}%; --tone: var(${value < 0 ? "--good" : "--accent"})`;
  return element("div", { className: "bar", style });
}

function name(cell) {
  const { name, opens } = cell.getData();
  return element(opens ? "a" : "span", { textContent: name, title: name, ...(opens && { href: address(opens) }) });
}

const [first, ...others] = [amount("Contribution", "contribution"), ...(earlier ? [amount("Change", "change"), amount(earlier, "before")] : [])]
  .sort((a, b) => (b.field === measure) - (a.field === measure));
const table = new Tabulator("#table", {
  layout: "fitColumns",
  maxHeight: "70vh",
  placeholder: "Nothing matches.",
  selectableRows: false,
  columnDefaults: { resizable: false },
  initialSort: [{ column: measure, dir: "desc" }],
  rowFormatter: row => row.getElement().classList.toggle("opens", "opens" in row.getData()),
  columns: [
    { title: "Name", field: "name", sorter: "string", formatter: name, minWidth: innerWidth < 600 ? 170 : 215, frozen: true, bottomCalc: values => `Total of ${counted(values.length, "row")}` },
    first,
    { field: "bar", formatter: bar, width: 70, headerSort: false },
    ...others,
    amount("Adds", "adds"),
    amount("Offsets", "offsets"),
    amount(`If ${other}-rate`, "other"),
    amount("Balance", "balance", 0),
    { title: "Note", field: "note", sorter: "string", formatter: "textarea", minWidth: 180, widthGrow: 2 },
  ],
});

function rowsAt(kind, product, wanted) {
  const inside = row => (!kind || row.kind === kind) && (!product || row.product === product);
  const group = (row, name, opens) => ({ ...row, name, opens, note: row.noted ? `${row.noted.toLocaleString("en-US")} of ${row.count.toLocaleString("en-US")} near a change` : counted(row.count, "item") });
  if (wanted) {
    const described = row => `${kinds[row.kind]}, ${row.product}. ${row.note}`;
    const words = wanted.split(/\s+/), matches = text => words.every(word => text.includes(word));
    const found = positions.filter(row => matches(`${row.id} ${described(row)}`.toLowerCase()));
    return found.map(row => ({ ...row, name: row.id, note: described(row) }));
  }
  if (product) return positions.filter(inside).map(row => ({ ...row, name: row.id }));
  if (kind) return byProduct.filter(inside).map(row => group(row, row.product, { kind, product: row.product }));
  return byKind.map(row => group(row, kinds[row.kind], { kind: row.kind }));
}

function show() {
  const wanted = search.value.trim().toLowerCase(), { kind, product } = wanted ? {} : place();
  const trail = [["Requirement", {}], wanted && ["Found"], kind && [kinds[kind], { kind }], product && [product]].filter(Boolean);
  document.getElementById("trail").replaceChildren(...trail.map(([textContent, within], at) =>
    at < trail.length - 1 ? element("a", { textContent, href: address(within), onclick: leaveSearch }) : element("span", { textContent })));
  const rows = rowsAt(kind, product, wanted);
  widest = rows.reduce((most, row) => Math.max(most, Math.abs(row[measure] ?? 0)), 0);
  document.getElementById("regrouped").hidden = !rows.some(row => !row.opens && regrouped.includes(row.kind));
  const groups = !wanted && !product, compared = rows.some(row => typeof row.change === "number");
  const shown = { adds: groups, offsets: groups, change: compared, before: compared, bar: compared || measure !== "change" };
  table.clearData();
  table.getColumns().forEach(column => shown[column.getField()] === false ? column.hide() : column.show());
  table.setData(rows);
}

function leaveSearch() {
  search.value = "";
  setTimeout(show); // once a link has been followed
}

let typing;
search.addEventListener("input", () => { clearTimeout(typing); typing = setTimeout(show, 200); });
addEventListener("hashchange", leaveSearch);
table.on("tableBuilt", show);
table.on("rowClick", (event, row) => { if (row.getData().opens) location.hash = address(row.getData().opens); });
