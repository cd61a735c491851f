"use strict";
// The table of devices or of all towers. Only one page of rows is in the document, so the number of towers hardly matters.

const PAGE = 20;
const MOST_PRINTED = 90;

// Each has a name, a heading, a unit, its decimals (null for text), and a value for each tower.
function tableColumns(study) {
  const { columns, kits, ownKit, rows } = study, mountings = rows.map((row) => mountingOf(study, row));
  const column = (name, heading, unit = "", decimals = null, values = columns[name]) => values && { name, heading, unit, decimals, values };
  const ofDevices = (value) => rows.map((row) => (wantsDevice(study, row) ? value(row) : null));
  const mounting = (key) => mountings.map((each) => each[key]);
  return [
    column("tower", "Tower"),
    kits && column("kit", "Kit", "", null, ofDevices((row) => columns.fit_letter[row] ?? "none is enough")),
    ownKit && column("verdict", "Your kit", "when new"),
    study.lineNames.length > 1 && column("line", "Line"),
    column("chainage_m", "Along", "km", 2, columns.chainage_m.map((m) => m / 1000)),
    column("ground_m", "Ground", "m", 0),
    column("tilt", "Tilt", "°", 0, mounting("tilt")),
    column("azimuth", "Facing", "°", 0, mounting("azimuth")),
    column("light", "Worst month", "kWh/m² a day", 2, mounting("light")),
    !kits && column("annual_kwh_m2", "Year", "kWh/m²", 0),
    column("tree_loss_pct", "Trees", "% lost in winter", 0),
    column("sunless_days", "No sun", "days", 0),
    kits && column("fit_note", "What sets it apart", "", null, ofDevices((row) => columns.fit_note[row])),
    column("flags", "Flags"),
  ].filter((each) => each && each.values.some((value) => value !== null && value !== ""));
}

function towerTable(study, chosenRow, choose) {
  const shown = tableColumns(study), devices = study.rows.filter((row) => wantsDevice(study, row));
  const collator = new Intl.Collator("en", { numeric: true }), scope = byId("scope"), search = byId("search");
  const texts = [...shown.filter((column) => column.decimals === null).map((column) => column.values), study.columns.line];
  let order = (a, b) => a - b, rows = [], page = 0;

  function cell(row, { name, heading, unit, decimals, values }) {
    const value = values[row], kit = name === "kit" && study.kits.find((each) => each.letter === value);
    const made = element("td", decimals === null ? `text ${name}` : "");
    if (kit) made.append(Object.assign(element("i", "swatch"), { style: `background: ${kit.colour}` }));
    made.append(name === "verdict" && value ? element("span", value, value) : decimals === null ? value ?? "" : figure(value, decimals));
    made.dataset.label = unit ? `${heading} (${unit})` : heading;
    return made;
  }

  function fill(first = page * PAGE, count = PAGE) {
    const some = rows.slice(first, first + count);
    document.querySelector("#towers tbody").replaceChildren(...some.map((row) => {
      const line = element("tr", row === chosenRow() ? "chosen" : "", ...shown.map((column) => cell(row, column)));
      line.dataset.row = row;
      line.tabIndex = 0;
      return line;
    }));
    byId("page").textContent = some.length
      ? `Rows ${figure(first + 1)} to ${figure(first + some.length)} of ${figure(rows.length)}.` : "No tower matches.";
    byId("back").disabled = page === 0;
    byId("next").disabled = (page + 1) * PAGE >= rows.length;
  }

  // A search looks among all towers. One whose name is typed in full is the only match.
  function list() {
    const wanted = search.value.trim().toLowerCase();
    const named = study.rows.filter((row) => study.columns.tower[row].toLowerCase() === wanted);
    const matches = (row) => texts.some((values) => values[row]?.toLowerCase().includes(wanted));
    rows = named.length ? named : wanted ? study.rows.filter(matches) : scope.value === "devices" ? devices : study.rows;
    rows = rows.toSorted(order);
    page = 0;
    fill();
  }

  function turnTo(row) {
    if (!rows.includes(row)) {
      search.value = "";
      if (!devices.includes(row)) scope.value = "all";
      list();
    }
    const wanted = Math.floor(rows.indexOf(row) / PAGE);
    if (wanted !== page) fill((page = wanted) * PAGE);
  }

  function print() {
    if (devices.length) scope.value = "devices";
    search.value = "";
    list();
    fill(0, MOST_PRINTED);
  }

  const heads = shown.map(({ name, heading, unit, decimals, values }) => {
    const head = element("th", decimals === null ? "text" : "", element("span", "", heading), element("small", "", unit));
    head.dataset.column = name;
    head.tabIndex = 0;
    head.onclick = () => {
      const sign = head.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      const compare = decimals === null ? collator.compare : (a, b) => a - b;
      for (const other of heads) other.removeAttribute("aria-sort");
      head.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      order = (a, b) => (values[a] === null || values[b] === null ? (values[a] === null) - (values[b] === null) : sign * compare(values[a], values[b]));
      list();
    };
    return head;
  });
  document.querySelector("#towers thead tr").append(...heads);
  if (devices.length) scope.append(new Option(`Devices (${figure(devices.length)})`, "devices"));
  if (devices.length < study.rows.length) scope.append(new Option(`All towers (${figure(study.rows.length)})`, "all"));
  scope.onchange = search.oninput = list;
  search.onkeydown = ({ key }) => key === "Enter" && rows.length === 1 && choose(rows[0], search);
  byId("back").onclick = () => fill(--page * PAGE);
  byId("next").onclick = () => fill(++page * PAGE);
  list();
  return { turnTo, print, list };
}
