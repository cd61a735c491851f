"use strict";
// Finds the tower under the pointer. Plotly would answer with the nearest centre, which is often a small dot beneath a large one.

const NEAR_PX = 10;
const DRAG_PX = 4;

function inPixels(chart, trace) {
  const { xaxis, [(trace.yaxis ?? "y").replace("y", "yaxis")]: yaxis } = chart._fullLayout;
  return (i) => [xaxis._offset + xaxis.l2p(trace.x[i]), yaxis._offset + yaxis.l2p(trace.y[i])];
}

// Of the dots that hold the point, devices come first, as they are drawn on top; then the nearest centre.
function dotAt(study, chart, x, y) {
  let best = null;
  for (const trace of chart.data.filter((each) => each.mode === "markers" && each.customdata)) {
    const place = inPixels(chart, trace), radius = trace.marker.size / 2 + 1;
    trace.customdata.forEach((item, i) => {
      const at = place(i), distance = Math.hypot(at[0] - x, at[1] - y), isTower = Number.isInteger(item);
      if (!(distance <= Math.max(radius, NEAR_PX))) return;
      const layer = distance > radius ? 0 : isTower && study.classes.of[item] > 0 ? 2 : 1;
      if (!best || layer > best.layer || (layer === best.layer && distance <= best.distance)) {
        best = { layer, distance, at, marker: trace.marker, row: isTower ? item : null, lines: isTower ? towerLabel(study, item) : item };
      }
    });
  }
  return best;
}

// `elsewhere` may answer for a place without a dot.
function answerPointer(study, id, choose, elsewhere = () => null) {
  const chart = byId(id), tip = byId("tip"), halo = byId("halo");
  let pressed = null;
  const find = ({ clientX, clientY }) => {
    const box = chart.getBoundingClientRect(), [x, y] = [clientX - box.left, clientY - box.top];
    const { l, t, w, h } = chart._fullLayout._size;
    if (x < l - NEAR_PX || x > l + w + NEAR_PX || y < t - NEAR_PX || y > t + h + NEAR_PX) return null;
    return dotAt(study, chart, x, y) ?? elsewhere(chart, x, y);
  };
  const hide = () => (tip.hidden = halo.hidden = true);
  chart.addEventListener("pointermove", (event) => {
    const found = event.buttons ? null : find(event), box = chart.getBoundingClientRect();
    hide();
    if (!found) return;
    tip.replaceChildren(...found.lines.map((text) => element("div", "", text)));
    tip.hidden = false;
    tip.style.left = `${Math.max(0, Math.min(event.clientX + 14, document.documentElement.clientWidth - tip.offsetWidth))}px`;
    tip.style.top = `${Math.max(0, event.clientY - tip.offsetHeight - 12)}px`;
    if (found.row === null || !found.marker) return;
    // The dot that answers is drawn again above its neighbours.
    halo.hidden = false;
    Object.assign(halo.style, { left: `${box.left + found.at[0]}px`, top: `${box.top + found.at[1]}px`, background: found.marker.color });
  });
  chart.addEventListener("pointerleave", hide);
  addEventListener("scroll", hide);
  chart.addEventListener("pointerdown", (event) => (pressed = event), true);
  // While a button is down, plotly covers the whole page to follow a drag.
  document.addEventListener("pointerup", (event) => {
    const still = pressed && Math.hypot(event.clientX - pressed.clientX, event.clientY - pressed.clientY) < DRAG_PX;
    const row = still ? find(pressed)?.row : null;
    pressed = null;
    if (Number.isInteger(row)) setTimeout(choose, 0, row, chart);
  }, true);
}
