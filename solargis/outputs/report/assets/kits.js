"use strict";
// The charts of a tower's kit: the user's if there is one, and else the advised.

const CHART_ARRAYS = { charge: Uint8Array, winterCharge: Uint8Array, winterEmpty: Uint16Array, trade: Int16Array };
const NO_CHARGE = 255;
const NO_BATTERY = 32767;
const SMALL = { height: 230, margin: { l: 52, r: 10, t: 30, b: 40 }, showlegend: true, legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal" } };

const rowOf = (study, name, row) => {
  const values = study.charts[name], width = values.length / study.rows.length;
  return Array.from(values.subarray(row * width, (row + 1) * width));
};
const chargeAxis = () => axis("Battery", { range: [0, 102], dtick: 25, ticksuffix: "%", fixedrange: true });
const cutOff = (study, x) => ({
  type: "scatter", mode: "lines", name: "Cut-off", x, y: x.map(() => study.emptyPct),
  line: { color: COLOURS.fail, width: 1.2, dash: "dash" }, hoverinfo: "skip",
});

function drawKit(study, row) {
  if (!study.charts) return null;
  const { columns, ownKit } = study, simulated = rowOf(study, "charge", row).some((pct) => pct !== NO_CHARGE);
  const terms = "an old battery, the advised mounting, and the margin if the weather series is short";
  const which = columns.fit_letter[row] ? `kit ${columns.fit_letter[row]}` : columns.fit_kit[row] ? "the least kit that would do here" : "the largest kit";
  byId("kit-charts").classList.toggle("blank", !simulated);
  byId("kit-note").textContent = !simulated
    ? `Tower ${columns.tower[row]} has no kit to show. ${columns.fit_note[row] ?? ""}`
    : ownKit
      ? `Tower ${columns.tower[row]}. The charge is that of your kit (${ownKit}), facing the worst month's sun unless you set its angles. Buy a kit on or above the curve, which allows for ${terms}.`
      : `Tower ${columns.tower[row]}, with ${which}. The charts allow for ${terms}. Any kit on or above the curve is enough.`;
  return Promise.all([drawWinters(study, row), drawBattery(study, row), drawTrade(study, row)]);
}

function drawWinters(study, row) {
  const names = study.charts.winters[study.charts.source[row]];
  const charge = rowOf(study, "winterCharge", row), empty = rowOf(study, "winterEmpty", row);
  const bars = [["Lowest charge", COLOURS.pass, false], ["Outage", COLOURS.fail, true]].flatMap(([name, color, failed]) => {
    const some = names.map((_, i) => i).filter((i) => charge[i] !== NO_CHARGE && empty[i] > 0 === failed);
    return some.length ? [{
      type: "bar", name, x: some, y: some.map((i) => charge[i]), width: names.length > 2 ? 0.8 : 0.3, marker: { color }, hoverinfo: "text",
      hovertext: some.map((i) => `${names[i]}: ${failed ? `empty on ${empty[i]} days` : `down to ${charge[i]}%`}`),
    }] : [];
  });
  const ticks = names.map((_, i) => i).filter((i) => i % Math.ceil(names.length / 5) === 0), ends = [-0.6, names.length - 0.4];
  return draw("winters", [...bars, cutOff(study, ends)], {
    ...SMALL, barmode: "overlay", yaxis: chargeAxis(),
    xaxis: axis("", { range: ends, tickvals: ticks, ticktext: ticks.map((i) => names[i].replace(/\/\d\d/, "/")), showgrid: false, fixedrange: true }),
  });
}

function drawBattery(study, row) {
  // From midsummer to midsummer, so that the winter is unbroken.
  const days = Array.from({ length: 365 }, (_, i) => i + (study.columns.lat[row] >= 0 ? 181 : 0));
  const x = days.map((day) => new Date(Date.UTC(2001, 0, 1 + day)).toISOString().slice(0, 10));
  const charge = rowOf(study, "charge", row);
  const y = days.map((day) => charge[day % 365]).map((pct) => (pct === NO_CHARGE ? null : pct));
  return draw("battery", [
    { type: "scatter", mode: "lines", name: "Lowest charge of each day", x, y, fill: "tozeroy", fillcolor: "rgba(31, 120, 180, 0.15)",
      line: { color: COLOURS.pass, width: 1.4 }, hovertemplate: "%{x|%e %b}: %{y}%<extra></extra>" },
    cutOff(study, [x[0], x[364]]),
  ], { ...SMALL, yaxis: chargeAxis(), xaxis: axis("", { tickformat: "%b", dtick: "M2", fixedrange: true }) });
}

function drawTrade(study, row) {
  const { columns } = study;
  const curve = rowOf(study, "trade", row).map((log, i) => [study.charts.panels[i], Math.exp(log / 100), log]).filter((point) => point[2] !== NO_BATTERY);
  const marks = [["Advised", "fit_panel_wp", "fit_battery_wh", "circle"], study.ownKit && ["Yours", "panel_wp", "battery_wh", "x"]]
    .filter((mark) => mark && columns[mark[1]][row] !== null)
    .map(([name, panel, battery, symbol]) => ({
      type: "scatter", mode: "markers", name, x: [columns[panel][row]], y: [columns[battery][row]],
      marker: { symbol, size: 10, color: COLOURS.ink }, hovertemplate: "%{x:,} Wp, %{y:,} Wh<extra></extra>",
    }));
  const knee = curve.reduce((a, b) => (b[0] + b[1] / 4 < a[0] + a[1] / 4 ? b : a), curve[0] ?? [1, 1]);
  const upTo = (i, values) => [0, 3 * Math.max(knee[i], ...values)];
  return draw("trade", [{
    type: "scatter", mode: "lines+markers", name: "Least battery", x: curve.map(([wp]) => wp), y: curve.map(([, wh]) => wh),
    line: { color: COLOURS.pass, width: 1.6 }, marker: { size: 4 }, hovertemplate: "%{x:,} Wp needs %{y:,.3r} Wh<extra></extra>",
  }, ...marks], {
    ...SMALL, xaxis: axis("Panel, Wp", { range: upTo(0, marks.map((mark) => mark.x[0])), fixedrange: true }),
    yaxis: axis("Battery, Wh", { range: upTo(1, marks.map((mark) => mark.y[0])), fixedrange: true }),
  });
}
