"use strict";
// Unpacks the study, and keeps the map, the card, the profile and the tables on one chosen tower. Text is only ever set as text.

const CLOSE_KM = 2;

const bytes = (base64) => {
  const text = atob(base64), values = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) values[i] = text.charCodeAt(i);
  return values;
};

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

// A flag that every tower has is told once, among the warnings.
function withoutCommonFlags(flags) {
  const each = flags.map((text) => (text ? text.split(" ") : []));
  const placed = each.filter((words) => !words.includes("off-dem"));
  const common = placed.length > 1 ? placed[0].filter((word) => placed.every((words) => words.includes(word))) : [];
  return each.map((words) => words.filter((word) => !common.includes(word)).join(" "));
}

async function unpack() {
  const stream = new Blob([bytes(byId("data").textContent)]).stream().pipeThrough(new DecompressionStream("gzip"));
  const study = await new Response(stream).json(), { columns, months } = study;
  study.skylines = new Int16Array(bytes(study.skylines).buffer);
  study.bare &&= new Int16Array(bytes(study.bare).buffer);
  months.values = new Int16Array(bytes(months.values).buffer);
  months.brightest = months.values.reduce((a, b) => Math.max(a, b), 10) / 100;
  for (const [name, Kind] of study.charts ? Object.entries(CHART_ARRAYS) : []) study.charts[name] = new Kind(bytes(study.charts[name]).buffer);
  columns.flags = withoutCommonFlags(columns.flags);
  study.rows = columns.tower.map((_, row) => row);
  study.classes = classify(study);
  study.lines = Map.groupBy(study.rows, (row) => columns.line[row]);
  study.profiles = new Map(study.profiles.map((profile) => [profile.line, profile]));
  return study;
}

async function main() {
  const study = await unpack(), { columns } = study, names = [...study.lines.keys()];
  let chosen = study.first, view = null, range = null;
  const table = towerTable(study, () => chosen, choose);
  const drawAll = () =>
    Promise.all([drawSkyline(study, chosen), drawKit(study, chosen), drawMap(study, chosen, view), drawProfile(study, chosen, range)]);

  // `anchor` is what the reader has just used. It keeps its place on the screen, though the card above may grow.
  function choose(row, anchor) {
    const top = anchor?.getBoundingClientRect().top;
    view &&= [following(view[0], columns.x[row]), following(view[1], columns.y[row])];
    range = range && columns.line[row] === columns.line[chosen] ? following(range, columns.chainage_m[row] / 1000) : null;
    chosen = row;
    byId("tower-name").textContent = byId("chosen-name").textContent = columns.tower[row];
    byId("tower-facts").replaceChildren(...facts(study, row).map(([name, text, kind]) =>
      element("div", kind, element("dt", "", name), element("dd", "", text))));
    byId("line").selectedIndex = names.indexOf(columns.line[row]);
    byId("skyline").classList.toggle("blank", columns.ground_m[row] === null);
    if (anchor) table.turnTo(row);
    for (const line of document.querySelectorAll("tr[data-row]")) line.classList.toggle("chosen", Number(line.dataset.row) === row);
    const drawn = drawAll();
    if (anchor?.isConnected) scrollBy(0, anchor.getBoundingClientRect().top - top);
    return drawn;
  }

  const { tilt, azimuth } = study.months;
  byId("plane").textContent = `tilted ${figure(tilt, 0)}° and facing ${facing(azimuth)}`;
  byId("dark").textContent = figure(study.dark);
  byId("line").append(...names.map((name) => element("option", "", name)));
  byId("profile").parentNode.classList.toggle("lone", study.rows.length < 2);
  byId("line").onchange = ({ target }) => {
    const light = (row) => columns.worst_kwh_m2_day[row] ?? Infinity, rows = study.lines.get(names[target.selectedIndex]);
    const devices = rows.filter((row) => wantsDevice(study, row));
    choose((devices.length ? devices : rows).reduce((a, b) => (light(b) < light(a) ? b : a)), target);
  };
  await choose(chosen);

  const map = byId("map"), profile = byId("profile");
  const zoomMap = (to) => drawMap(study, chosen, (view = to)), zoomProfile = (to) => drawProfile(study, chosen, (range = to));
  answerPointer(study, "map", choose);
  answerPointer(study, "profile", choose, (...place) => towerAlong(study, chosen, ...place));
  map.on("plotly_relayout", () => zoomMap([map.layout.xaxis.range, map.layout.yaxis.range]));
  profile.on("plotly_relayout", () => zoomProfile(profile.layout.xaxis.range));
  byId("whole").onclick = () => zoomMap(null);
  byId("whole-line").onclick = () => zoomProfile(null);
  byId("close").onclick = () => zoomMap([columns.x[chosen], columns.y[chosen]].map((km) => [km - CLOSE_KM, km + CLOSE_KM]));
  byId("wide").hidden = !study.sources.length;
  byId("wide").onclick = () => zoomMap(["x", "y"].map((name) => {
    const [low, high] = around([...columns[name], ...study.sources.map((source) => source[name])]), room = (high - low) * 0.06 + 0.1;
    return [low - room, high + room];
  }));
  map.on("plotly_doubleclick", byId("whole").onclick);
  profile.on("plotly_doubleclick", byId("whole-line").onclick);
  document.addEventListener("click", ({ target }) => {
    const line = target.closest("tr[data-row]");
    if (line) choose(Number(line.dataset.row), line);
  });
  document.addEventListener("keydown", ({ key, target }) => key === "Enter" && target.matches("tr, th") && target.click());
  let resizing;
  addEventListener("resize", () => {
    clearTimeout(resizing);
    resizing = setTimeout(drawAll, 150);
  });
  for (const [event, printing] of [["beforeprint", true], ["afterprint", false]]) {
    addEventListener(event, () => {
      document.body.classList.toggle("printing", printing);
      for (const cure of document.querySelectorAll("details")) cure.open = printing;
      printing ? table.print() : table.list();
      drawAll();
    });
  }
  document.body.dataset.ready = "yes";
}

main();
