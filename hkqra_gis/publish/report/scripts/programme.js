// The map of next year's list, and the card's panels on a site's place in the programme.
/* global tr, said, isChinese, mainList, rowIn, joinedShapes */
/* exported drawYearMap, programmePanels */

const YEAR_MAP = [600, 420];
const YEAR_MAP_LEAST_M = 400;
const YEAR_PINS = 30;
const PINNED_SLOPES = 10;
const OWN = "own:";

/** The sites that the opening lists, in its groups: each study area, and then the slopes. */
function listedGroups() {
  const siteOf = ({ dataset: { list, id } }) => ({ list, row: data[list].columns.id.indexOf(id) });
  return [...byId("year-list").tBodies].map((group) => [...group.querySelectorAll("a[data-list]")].map(siteOf));
}

/** `sites` as a table that `paintPins` can number by priority. */
function pinTable(sites) {
  const column = (name) => sites.map(({ list, row }) => data[list].columns[name]?.[row]);
  const columns = {
    pll: sites.map(() => 1),
    map_label: column("priority").map(String),
    easting_m: column("easting_m"),
    northing_m: column("northing_m"),
  };
  const shapes = joinedShapes(sites.map(({ list, row }) => [data[list].shapes, row]));
  return { length: sites.length, columns, shapes };
}

/** Paints the year's sites. `choose(list, row)` is called when the reader clicks a number. */
async function drawYearMap(choose) {
  const canvas = byId("year-map");
  if (!canvas) return;
  const groups = listedGroups();
  const sites = groups.flat();
  const box = boxAround(sites.map(({ list, row }) => data[list].shapes?.box(row)));
  canvas.parentElement.hidden = !box;
  if (!box) return;
  const view = View.around(box, ...YEAR_MAP, YEAR_MAP_LEAST_M);
  await Promise.all(reliefFor(view).map(loadRelief));

  const list = mainList();
  const shown = new Uint8Array(data[list].length);
  for (const site of sites) shown[rowIn(list, site)] = 1;
  const pinned = groups.flatMap((group) => group.slice(0, group[0].list === "slopes" ? PINNED_SLOPES : 1));
  const pins = paintMap(canvas, view, { list, shown, pinned: [pinTable(pinned), null, YEAR_PINS] }, 2);
  canvas.dataset.pins = pins.map((pin) => pin.text).join(" ");

  const siteUnder = ({ offsetX, offsetY }) => {
    const [left, top] = [offsetX, offsetY].map((pixels) => (pixels * view.width) / canvas.clientWidth);
    return pinned[pins.find((pin) => Math.abs(pin.left - left) <= pin.half && Math.abs(pin.top - top) <= 9)?.row];
  };
  canvas.addEventListener("pointermove", (event) => (canvas.style.cursor = siteUnder(event) ? "pointer" : ""));
  canvas.addEventListener("click", (event) => {
    const site = siteUnder(event);
    if (site) choose(site.list, site.row);
  });
}

/** A site's priority, year and reason; what to check first; and a reviewer's own columns. */
function programmePanels(site) {
  const topic = (name) => (known(site[name]) ? said(site, name) : []);
  const checks = topic("check_first").map((check) => html("li", {}, check));
  const own = Object.entries(site)
    .filter(([name, value]) => name.startsWith(OWN) && known(value))
    .map(([name, value]) => [html("dt", {}, name.slice(OWN.length)), html("dd", {}, value)]);
  return [
    panel(tr`Its priority`, paragraph(...topic("progress"), isChinese ? site.reason_zh : site.reason)),
    panel(tr`What to check first`, checks.length && html("ul", {}, checks)),
    panel(tr`The reviewer’s columns`, own.length && html("dl", {}, own)),
  ];
}
