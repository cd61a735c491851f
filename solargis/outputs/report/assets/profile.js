"use strict";
// The chosen tower's line: its ground with the towers, its worst month, and each tower's twelve months.

const monthOf = ({ months }, row, month) => (months.values[12 * row + month] < 0 ? null : months.values[12 * row + month] / 100);

// `range` is null, or the kilometres to which the reader has zoomed.
function drawProfile(study, chosen, range) {
  const { columns } = study, name = columns.line[chosen], rows = study.lines.get(name);
  const km = (row) => columns.chainage_m[row] / 1000, x = rows.map(km);
  const profile = study.profiles.get(name) ?? {
    m: x.map((each) => 1000 * each), ground: rows.map((row) => columns.ground_m[row]), worst: rows.map((row) => columns.worst_kwh_m2_day[row]),
  };
  const length = Math.max(x.at(-1), profile.m.at(-1) / 1000) || 1, whole = [-0.008 * length, 1.008 * length];
  const [from, to] = range ?? whole;
  const inView = rows.filter((row) => km(row) >= from && km(row) <= to);
  const marked = thinned(study, inView, (row) => Math.floor(((km(row) - from) / (to - from)) * 600));
  const [lowest, highest] = around([...profile.ground, ...rows.map((row) => columns.ground_m[row])].filter((value) => value !== null));
  const room = (highest - lowest) * 0.12 + 10;
  const line = { type: "scatter", mode: "lines", x: profile.m.map((m) => m / 1000) };
  // A heat map needs its columns in strict order, even where two towers share a chainage.
  const edges = [x[0] - 0.01, ...x.slice(1).map((value, i) => (value + x[i]) / 2 + i * 1e-9), x.at(-1) + 0.01];
  const stretches = study.stretches.filter((stretch) => stretch.line === name);
  const unstudied = stretches.filter((stretch) => stretch.status !== "dark" && stretch.to_km - stretch.from_km > 0.06 * (to - from));
  const narrow = byId("profile").clientWidth < 500;
  return draw("profile", [
    { ...line, y: profile.ground, fill: "tozeroy", fillcolor: "#e6e2d9", line: { color: "#8c8574", width: 1 } },
    { ...line, y: profile.worst, yaxis: "y2", line: { color: COLOURS.ink, width: 1 } },
    ...towerTraces(study, marked, km, (row) => columns.ground_m[row], inView.length > 300 || narrow ? 4 : 6),
    { type: "heatmap", yaxis: "y3", x: edges, y: MONTHS, z: MONTHS.map((_, month) => rows.map((row) => monthOf(study, row, month))),
      zmin: 0, zauto: false, zmax: study.months.brightest, colorscale: study.map.colours,
      colorbar: { thickness: 9, len: 0.38, y: 0, yanchor: "bottom", xpad: 2, ypad: 0, outlinewidth: 0, title: { text: "kWh/m² a day", side: "right" } } },
  ], {
    height: 480, margin: { l: 58, r: 56, t: 26, b: 40, autoexpand: false }, showlegend: false, hovermode: false,
    xaxis: axis("km along the line", { anchor: "y3", range: [from, to] }),
    yaxis: axis("Ground, m", { domain: [0.71, 1], fixedrange: true, range: lowest <= highest ? [lowest - room, highest + room] : [0, 1] }),
    yaxis2: axis("Worst month,<br>kWh/m² a day", { domain: [0.42, 0.67], fixedrange: true, rangemode: "tozero" }),
    yaxis3: axis("", { domain: [0, 0.38], fixedrange: true, autorange: "reversed", dtick: 1 }),
    shapes: [
      ...stretches.map(({ from_km: x0, to_km: x1, status }) => ({
        type: "rect", yref: "paper", x0, x1, y0: status === "dark" ? 0.42 : 0, y1: status === "dark" ? 0.67 : 1, layer: "below", line: { width: 0 },
        opacity: 0.2, fillcolor: status === "dark" ? COLOURS.dark : COLOURS.unstudied,
      })),
      { type: "line", yref: "paper", x0: km(chosen), x1: km(chosen), y0: 0, y1: 1, line: { color: "#000", width: 1, dash: "dot" } },
    ],
    annotations: unstudied.map((stretch) => ({
      x: (stretch.from_km + stretch.to_km) / 2, y: 0.55, yref: "paper", showarrow: false,
      text: `Not studied:<br>km ${figure(stretch.from_km, 1)} to ${figure(stretch.to_km, 1)}`,
    })),
  });
}

// Answers for a place on the profile that has no dot: the nearest tower, and over the heat map its month.
function towerAlong(study, chosen, chart, x, y) {
  const { columns } = study, { xaxis, yaxis3 } = chart._fullLayout, metres = 1000 * xaxis.p2l(x - xaxis._offset);
  const away = (row) => Math.abs(columns.chainage_m[row] - metres);
  const row = study.lines.get(columns.line[chosen]).reduce((a, b) => (away(b) < away(a) ? b : a));
  const month = Math.round(yaxis3.p2l(y - yaxis3._offset));
  if (!(month in MONTHS)) return { row, lines: towerLabel(study, row) };
  return { row, lines: [`Tower ${columns.tower[row]}`, `${MONTHS[month]}: ${figure(monthOf(study, row, month), 2)} kWh/m² a day`] };
}
