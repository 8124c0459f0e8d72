// The map of its surroundings on each proposed site's card.
/* global tr, mainList */
/* exported drawSurroundings */

const SURROUNDINGS_M = 60;
const LEAST_MAP_M = 200;
const PROPOSED_COLOUR = "#d4007a";

const boxOfRuns = (runs) => boxAround(runs.flat().map(([x, y]) => [x, y, x, y]));

function traceRuns(pen, view, runs) {
  pen.beginPath();
  for (const run of runs) run.forEach(([x, y], i) => pen[i ? "lineTo" : "moveTo"](view.left(x), view.top(y)));
}

function paintSurroundings(pen, view, { outline: own, threats }) {
  for (const threat of threats) {
    traceRuns(pen, view, threat.outline);
    stroke(pen, INK, 1.2);
    traceRuns(pen, view, threat.path);
    pen.setLineDash([6, 4]);
    stroke(pen, config.colours.path, 2);
    pen.setLineDash([]);
  }
  traceRuns(pen, view, own);
  stroke(pen, "#fff", 5);
  stroke(pen, PROPOSED_COLOUR, 2.5);
  threats.forEach((threat, index) => {
    const box = boxOfRuns(threat.outline);
    if (box) paintText(pen, String(index + 1), view.left((box[0] + box[2]) / 2), view.top((box[1] + box[3]) / 2), "bold 13px");
  });
}

/** Each map takes in the site and its worst threat. A run with no ranked site has no base map to draw on. */
async function drawSurroundings() {
  if (!mainList()) return;
  for (const holder of document.querySelectorAll("[data-surroundings]")) {
    const site = JSON.parse(holder.dataset.surroundings);
    const around = boxOfRuns(site.outline).map((edge, side) => edge + (side < 2 ? -1 : 1) * SURROUNDINGS_M);
    const box = boxAround([around, boxOfRuns(site.threats[0]?.outline ?? [])]);
    // A search shows a copy of the card, which a later painting would miss.
    await Promise.all(reliefFor(View.around(box, ...CARD_PICTURE, LEAST_MAP_M)).map(loadRelief));
    const canvas = placeMap(box, { sites: [], overlay: (pen, view) => paintSurroundings(pen, view, site) }, LEAST_MAP_M);
    canvas.ariaLabel = tr`Map of the site`;
    holder.replaceChildren(canvas);
    holder.parentElement.hidden = false;
  }
}
