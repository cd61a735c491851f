"use strict";
// The chosen tower's card: its facts, and its horizon under the sun's paths.

const COMPASS = ["north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west"];
const facing = (azimuth) => `${COMPASS[Math.round(azimuth / 45) % 8]} (${figure(azimuth, 0)}°)`;

function facts(study, row) {
  const t = Object.fromEntries(Object.entries(study.columns).map(([name, values]) => [name, values[row]]));
  const has = (name) => t[name] !== null && t[name] !== undefined;
  const near = (name) => `${t[name]}, ${figure(t[`${name}_m`], 0)} m away`;
  const place = [["Line", `${t.line}, km ${figure(t.chainage_m / 1000, 2)}`], ["Latitude, longitude", `${t.lat.toFixed(5)}, ${t.lon.toFixed(5)}`]];
  if (!has("ground_m")) return [...place, ["Not studied", "The terrain has no height here."]];
  const { tilt, azimuth, month, light } = mountingOf(study, row);
  const toThePole = tilt > 5 && Math.cos((azimuth * Math.PI) / 180) * t.lat > 0 && study.freeAzimuth;
  const device = wantsDevice(study, row);
  const verdict = !study.ownKit || !has("verdict") ? [] : [
    ["Your kit, new", `${figure(t.panel_wp)} Wp, ${figure(t.battery_wh)} Wh: ${t.verdict}`],
    t.verdict === "fail" && ["Its outages", `${t.days_empty} days, for up to ${t.longest_outage_h} h`],
    has("nearest_pass") && ["Nearest tower where it passes", near("nearest_pass")],
  ];
  const advice = !study.kits ? [] : [
    ["Kit to fit", t.fit_letter ? `${t.fit_letter}: ${t.fit_kit}` : device ? "none is enough" : "no device here"],
    has("max_load_w") && [study.ownKit ? "Your kit carries" : "The largest kit carries", `${figure(t.max_load_w)} W`],
    device && has("nearest_easy") && ["Nearest easier tower", near("nearest_easy")],
  ];
  return [
    ...verdict, ...advice,
    ["Mounting", `tilt ${figure(tilt, 0)}°, facing ${facing(azimuth)}`],
    [`On that mounting in ${MONTHS[month - 1]}`, `${figure(light, 2)} kWh/m² a day`],
    ["No direct sun", `${t.sunless_days} days in a row`],
    ...place,
    ["Ground, and panel above it", `${figure(t.ground_m, 0)} m + ${figure(t.height_m)} m`],
    has("tree_loss_pct") && ["Lost to trees in winter", `${figure(t.tree_loss_pct, 0)}%`],
    has("clear_height_m") && ["Height that clears the trees", `${figure(t.clear_height_m, 0)} m`],
    study.sources.length > 1 && has("weather_km") && ["Weather", `${t.weather_source}, ${figure(t.weather_km, 0)} km away`],
    t.flags && ["Flags", t.flags],
    has("fit_note") && ["What sets it apart", t.fit_note, "wide"],
    toThePole && !/faces away/.test(t.fit_note) && ["Why it faces away from the noon sun",
      "Little or no winter sun gets over the horizon here. The panel collects more from the open sky and the sunlit slopes on this side.", "wide"],
  ].filter(Boolean);
}

function drawSkyline(study, row) {
  const { columns, azimuths } = study, count = azimuths.length;
  const start = columns.lat[row] >= 0 ? 0 : -180; // the side of the equator is in the middle
  const turns = [-720, -360, 0, 360];
  const outline = (name, skylines, fillcolor, color) => {
    const elevation = Array.from(skylines.subarray(row * count, (row + 1) * count), (tenths) => Math.max(tenths / 10, 0));
    return {
      type: "scatter", mode: "lines", name, fill: "tozeroy", fillcolor, line: { color, width: 1 },
      x: turns.flatMap((turn) => azimuths.map((azimuth) => azimuth + turn)), y: turns.flatMap(() => elevation),
      hovertemplate: `${name.toLowerCase()} %{y:.1f}°<extra></extra>`,
    };
  };
  const outlines = [
    ...(study.bare ? [outline("Trees", study.skylines, "rgba(46, 125, 50, 0.45)", "#2e7d32")] : []),
    outline(study.bare ? "Terrain" : "Horizon", study.bare ?? study.skylines, "rgba(92, 86, 74, 0.72)", "#4a453b"),
  ];
  const colours = { "21 Jun": "#e6a100", Equinoxes: "#e8630a", "21 Dec": "#7b3294" };
  const paths = Object.entries(study.paths[Math.floor(columns.lat[row] * 10 + 0.5)]).map(([name, [up, round]]) => {
    const x = round.map((azimuth) => ((azimuth - start) % 360) + start);
    return {
      type: "scatter", mode: "lines+markers", name, x, y: up.map((v, i) => (Math.abs(x[i] - x[i - 1]) > 180 ? null : v)),
      line: { color: colours[name], width: 1.6 }, marker: { size: up.map((_, i) => (i % 6 ? 0 : 5)), opacity: 1, line: { width: 0 } },
      text: up.map((_, i) => `${Math.floor(i / 6)}:${i % 6}0 solar time`), hovertemplate: "%{text}: %{y:.1f}°<extra></extra>",
    };
  });
  const ticks = [0, 1, 2, 3, 4, 5, 6, 7, 8].map((step) => start + 45 * step);
  return draw("skyline", [...paths, ...outlines], {
    height: 340, margin: { l: 44, r: 10, t: 30, b: 24 }, legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal" },
    xaxis: axis("", { range: [start, start + 360], fixedrange: true, tickvals: ticks,
      ticktext: ticks.map((tick) => ["N", "NE", "E", "SE", "S", "SW", "W", "NW"][((tick + 360) / 45) % 8]) }),
    yaxis: axis("Elevation", { range: [0, 90], dtick: 15, ticksuffix: "°", fixedrange: true }),
  });
}
