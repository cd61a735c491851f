"use strict";
// What the report's charts share. Each takes the study, whose `columns` hold one array for each column of towers.csv.

const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
const COLOURS = { pass: "#1f78b4", fail: "#d7301f", none: "#8d98a4", ink: "#1d2733", dark: "#5b2a86", unstudied: "#00a0b0" };
const MOST_MARKERS = 2500;
const byId = (id) => document.getElementById(id);

// Plotly reads some tags in any text, so users' names must not reach it as they are.
const plain = (text) => String(text).replace(/[&<>]/g, (sign) => ({ "&": "&amp;", "<": "&lt;", ">": "&gt;" })[sign]);
const figure = (value, decimals) =>
  value === null || value === undefined
    ? "–"
    : value.toLocaleString("en", { minimumFractionDigits: decimals ?? 0, maximumFractionDigits: decimals ?? 3 });
const around = (values) => values.reduce(([low, high], v) => [Math.min(low, v), Math.max(high, v)], [Infinity, -Infinity]);
const axis = (title, more) => ({
  title: { text: title, standoff: 6, font: { size: 12 } }, gridcolor: "#e8ebef", zeroline: false, ...more,
});

function draw(id, traces, layout) {
  const common = {
    font: { family: "system-ui, Segoe UI, Helvetica, Arial, sans-serif", size: 11, color: COLOURS.ink },
    margin: { l: 52, r: 10, t: 26, b: 36 },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    hovermode: "closest",
    width: byId(id).clientWidth,
  };
  return Plotly.react(id, traces, { ...common, ...layout }, { displayModeBar: false, showTips: false, doubleClick: "reset" });
}

// A tower that is to have a device, whether or not any kit is enough there.
const wantsDevice = ({ columns, kits }, row) => Boolean(kits) && (columns.fit_letter[row] !== null || columns.lacking[row]);

// The one mounting that is shown of a tower is the advised, and without advice the study's own.
function mountingOf({ columns, kits }, row) {
  const prefix = kits && columns.fit_tilt[row] !== null ? "fit_" : "";
  const [tilt, azimuth, month, light] = ["tilt", "azimuth", "worst_month", "worst_kwh_m2_day"].map((name) => columns[prefix + name][row]);
  return { tilt, azimuth, month, light };
}

function towerLabel(study, row) {
  const { columns } = study, { light } = mountingOf(study, row);
  return [
    `Tower ${columns.tower[row]}`,
    study.lineNames.length > 1 && columns.line[row],
    study.ownKit && columns.verdict[row] && `Your kit: ${columns.verdict[row]}`,
    study.kits && (columns.fit_letter[row] ? `Kit ${columns.fit_letter[row]}: ${columns.fit_kit[row]}` : columns.lacking[row] ? "No kit is enough" : "No device"),
    light === null ? "Not studied" : `${figure(light, 2)} kWh/m² a day in the worst month`,
  ].filter(Boolean);
}

// The kinds of tower in the order of drawing, and each tower's: by verdict where the user gave a kit, else by the advice.
function classify(study) {
  const { columns, kits, ownKit, rows } = study;
  const idle = (name) => ({ name, color: COLOURS.none, grow: -1 });
  const trouble = (name) => ({ name, color: COLOURS.fail, symbol: "diamond", grow: 3 });
  if (ownKit) {
    const of = rows.map((row) => ({ pass: 1, fail: 2 })[columns.verdict[row]] ?? 0);
    return { kinds: [idle("no verdict"), { name: "your kit passes", color: COLOURS.pass }, trouble("your kit fails")], of };
  }
  if (!kits) {
    return { kinds: [idle("no result"), { name: "tower", color: COLOURS.pass }], of: rows.map((row) => Number(columns.ground_m[row] !== null)) };
  }
  const place = new Map(kits.map((kit, i) => [kit.letter, i + 1]));
  const fitted = kits.map((kit, i) => ({
    name: `${kit.letter}: ${kit.name}`, color: kit.colour, edge: COLOURS.ink, grow: (columns.device ? 6 : 1) + (3 * i) / kits.length,
  }));
  const of = rows.map((row) => (columns.lacking[row] ? kits.length + 1 : place.get(columns.fit_letter[row]) ?? 0));
  return { kinds: [idle("no device"), ...fitted, trouble("no kit is enough")], of };
}

// Where towers crowd, keep the worst in each cell, so that no failure is hidden and the browser stays quick.
function thinned({ columns, classes }, rows, cellOf) {
  if (rows.length <= MOST_MARKERS) return rows;
  const badness = (row) => 100 * classes.of[row] - (columns.worst_kwh_m2_day[row] ?? 199);
  const kept = new Map();
  for (const row of rows) {
    const cell = cellOf(row);
    if (!kept.has(cell) || badness(row) > badness(kept.get(cell))) kept.set(cell, row);
  }
  return [...kept.values()];
}

function towerTraces({ classes }, rows, x, y, size) {
  return classes.kinds.flatMap(({ name, color, symbol = "circle", grow = 0, edge = "#fff" }, kind) => {
    const some = rows.filter((row) => classes.of[row] === kind);
    const marker = { color, symbol, size: size + grow, line: { color: edge, width: size > 4 ? 0.7 : 0.3 } };
    return some.length ? [{ type: "scatter", mode: "markers", name, x: some.map(x), y: some.map(y), customdata: some, marker }] : [];
  });
}

// Moves a range, without resizing it, if the value lies outside it.
const following = ([low, high], value) => (value >= low && value <= high ? [low, high] : [value - (high - low) / 2, value + (high - low) / 2]);
