"use strict";
// The map: hillshade, the worst month along the corridor, the lines with their names, and the towers.

const MOST_NAMES = 15;

const sourceLabel = ({ name, elevation_m: height, towers, note }) =>
  [name, `${height === null ? "" : `${figure(height, 0)} m up; `}nearest to ${figure(towers)} towers`, note].filter(Boolean);

// Names the longest lines in view, each at the first place along it where the name hides no tower and no other name.
function lineLabels({ columns, lines }, shown, perPixel, [west, east]) {
  const dots = shown.map((row) => [columns.x[row] / perPixel, columns.y[row] / perPixel]), taken = [], isShown = new Set(shown);
  const inView = [...lines].map(([name, rows]) => [name, rows.filter((row) => isShown.has(row))]).filter(([, rows]) => rows.length);
  const places = [[24, 0], [-24, 0], [24, 30], [-24, 30], [24, -30], [-24, -30], [60, 60], [-60, 60], [60, -60], [-60, -60]];
  return inView.sort((a, b) => b[1].length - a[1].length).slice(0, MOST_NAMES).flatMap(([name, rows]) => {
    const text = name.length > 26 ? `${name.slice(0, 25)}…` : name;
    for (const [across, up] of places) {
      for (const row of [0.5, 0.3, 0.7, 0.1, 0.9].map((share) => rows[Math.floor(share * rows.length)])) {
        const x = columns.x[row], y = columns.y[row], start = x / perPixel + across, level = y / perPixel + up;
        const [left, right] = around([start, start + Math.sign(across) * (7 * text.length + 4)]);
        const hides = ([dotX, dotY]) => dotX > left - 8 && dotX < right + 8 && Math.abs(dotY - level) < 16;
        const meets = (other) => left < other.right && right > other.left && Math.abs(level - other.level) < 18;
        if (left < west / perPixel || right > east / perPixel || taken.some(meets) || dots.some(hides)) continue;
        taken.push({ left, right, level });
        return [{
          x, y, text: plain(text), ax: across, ay: -up, xanchor: across > 0 ? "left" : "right", arrowhead: 0, arrowwidth: 0.8, standoff: 7,
          bgcolor: "rgba(255, 255, 255, 0.85)", font: { size: 11 },
        }];
      }
    }
    return [];
  });
}

function stretchTraces({ stretches }) {
  return [["dark", "dark stretch", COLOURS.dark], ["not studied", "not studied", COLOURS.unstudied]].flatMap(([status, name, color]) => {
    const some = stretches.filter((stretch) => stretch.status === status), along = (axis) => some.flatMap((stretch) => [...stretch[axis], null]);
    return some.length ? [{ type: "scatter", mode: "lines", name, x: along("x"), y: along("y"), line: { color, width: 9 }, opacity: 0.7 }] : [];
  });
}

// `view` is null, or the ranges of x and y in km to which the reader has zoomed.
function drawMap(study, chosen, view) {
  const { columns, map } = study, { x, y } = columns;
  const width = byId("map").clientWidth - 104, height = Math.min(520, 1.3 * width);
  const box = view ?? [around(x), around(y)];
  const perPixel = Math.max((box[0][1] - box[0][0]) / width, (box[1][1] - box[1][0]) / height, view ? 0 : 0.001) * (view ? 1 : 1.12);
  const [across, up] = box.map(([low, high], i) => [-1, 1].map((side) => (low + high + side * perPixel * (i ? height : width)) / 2));
  const within = (east, north) => east >= across[0] && east <= across[1] && north >= up[0] && north <= up[1];
  const seen = (row) => within(x[row], y[row]);
  const inView = study.rows.filter(seen);
  const cell = (row, pixels) => `${Math.floor(x[row] / perPixel / pixels)} ${Math.floor(y[row] / perPixel / pixels)}`;
  const shown = thinned(study, inView, (row) => cell(row, 7));
  const crowding = inView.length / new Set(inView.map((row) => cell(row, 9))).size;
  const spans = study.spans.filter(([from, to]) => seen(from) || seen(to));
  const sources = study.sources.filter((source) => within(source.x, source.y));
  const beyond = study.sources.length - sources.length;
  const along = (values) =>
    spans.flatMap(([from, to], i) => (spans[i - 1]?.[1] === from ? [values[to]] : [null, values[from], values[to]]));
  const picture = ({ source, box: [west, south, east, north] }, opacity) => ({
    source, opacity, xref: "x", yref: "y", x: west, y: north, sizex: east - west, sizey: north - south, sizing: "stretch", layer: "below",
  });
  const colourBar = {
    thickness: 9, len: 0.7, x: 1.01, xpad: 2, y: 0, yanchor: "bottom", ypad: 0, outlinewidth: 0,
    title: { text: "Worst month, kWh/m² a day", side: "right", font: { size: 11 } },
  };
  const unlisted = { type: "scatter", showlegend: false }, frame = { showgrid: false, mirror: true, showline: true, linecolor: "#b8c1cb" };
  byId("map-note").textContent =
    (shown.length < inView.length ? "Where towers overlap, the worst is drawn. Zoom in to see them all. " : "") +
    (beyond ? `${figure(beyond)} ${beyond > 1 ? "sources of weather lie" : "source of weather lies"} beyond this view.` : "");
  const traces = [
    ...stretchTraces(study),
    { ...unlisted, mode: "lines", x: along(x), y: along(y), line: { color: COLOURS.ink, width: 1 } },
    { ...unlisted, mode: "markers", x: [null], y: [null],
      marker: { color: [0], cmin: 0, cmax: map.brightest, colorscale: map.colours, colorbar: colourBar } },
    { type: "scatter", mode: "markers", name: "weather", showlegend: sources.length > 0,
      x: sources.map((source) => source.x), y: sources.map((source) => source.y), customdata: sources.map(sourceLabel),
      marker: { symbol: sources.map((source) => (source.towers ? "star" : "star-open")), size: 12, color: "#e66101", line: { color: COLOURS.ink, width: 0.7 } } },
    ...towerTraces(study, shown, (row) => x[row], (row) => y[row], crowding > 2 ? 4 : 7),
    { ...unlisted, mode: "markers", x: [x[chosen]], y: [y[chosen]], marker: { symbol: "circle-open", size: 21, color: "#000", line: { width: 2.5 } } },
  ];
  drawKey("map-key", traces);
  return draw("map", traces, {
    height: height + 50, margin: { l: 44, r: 60, t: 6, b: 44, autoexpand: false }, showlegend: false, hovermode: false,
    images: [picture(map.shade, 1), picture(map.worst, study.kits ? 0.5 : 0.8)],
    annotations: lineLabels(study, shown, perPixel, across),
    xaxis: axis("km east", { ...frame, range: across }), yaxis: axis("km north", { ...frame, range: up }),
  });
}

// A legend in the page's own text, which wraps on a phone where plotly's would be cut off.
function drawKey(id, traces) {
  byId(id).replaceChildren(...traces.filter((trace) => trace.name && trace.showlegend !== false).map(({ name, marker, line }) => {
    const swatch = element("i", marker ? "swatch" : "swatch stroke");
    swatch.style.background = (marker ?? line).color;
    return element("span", "", swatch, name);
  }));
}
