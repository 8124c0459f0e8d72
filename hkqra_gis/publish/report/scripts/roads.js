// The roads that close: their map, a road's card, and the panel on the card of a site or a place.
/* global inLanguage, tr, said, stepOfWorst, siteLink, paintStreets, paintNames, paintContours, OTHER_COLOUR */
/* exported startRoads, closurePanel, roadPanel */

const ROAD_VIEW_M = 900;
const roadName = (road) => inLanguage(road, "name");
const roadAddress = (road) => `#road=${road.rank}`;
const linksOf = (row) => data.road_links.rowsWhere("road", row);
const timesAYear = (perYear) =>
  perYear < 0.5 ? tr`once in ${large(1 / perYear)} years` : tr`${figure(perYear, 2)} times a year`;

function roadBox(road) {
  const worst = [road.easting_m, road.northing_m, road.easting_m, road.northing_m];
  return boxAround([worst, ...linksOf(road.row).map((link) => data.road_links.shapes.box(link))]);
}

/** The links that close, over the relief, with the `chosen` road cased. Returns the pins of the top ranks in view. */
function paintRoads(canvas, view, chosen, density, hasPins) {
  Object.assign(canvas, { width: Math.round(view.width * density), height: Math.round(view.height * density) });
  const pen = canvas.getContext("2d", { alpha: false });
  const links = data.road_links;
  const isClose = view.scale < CLOSE_M_PER_PIXEL;
  pen.setTransform(density, 0, 0, density, 0, 0);
  Object.assign(pen, { lineJoin: "round", lineCap: "round" });
  paintRelief(pen, view);
  const contours = isClose ? paintContours(pen, view) : null;
  paintStreets(pen, view);
  for (const table of [data.others, data.facilities])
    paintShapes(pen, view, table?.shapes, everyRow(table), { colour: OTHER_COLOUR, lineWidth: 0.7, dot: isClose * 2 });
  const width = view.scale < 20 ? 2.5 : 1.2;
  if (known(chosen)) {
    paintShapes(pen, view, links.shapes, linksOf(chosen), { colour: INK, lineWidth: width + 6 });
    paintShapes(pen, view, links.shapes, linksOf(chosen), { colour: "#fff", lineWidth: width + 4.5 });
  }
  config.colours.roads.forEach((colour, level) =>
    paintShapes(pen, view, links.shapes, links.rowsWhere("colour", colour), { colour, lineWidth: width + level / 2.5 }),
  );
  paintScale(pen, view, contours?.note);
  const pins = hasPins ? paintPins(pen, view, roadPins(), null) : [];
  if (view.scale < 2 * CLOSE_M_PER_PIXEL) paintNames(pen, view, contours, pins);
  return pins;
}

/** The roads as `paintPins` takes sites: each is the point where it costs most. */
function roadPins() {
  const { length, columns } = data.ranked_roads;
  const box = (row) => [columns.easting_m[row], columns.northing_m[row]];
  const touches = (row, [west, south, east, north]) => {
    const [x, y] = box(row);
    return x > west && x < east && y > south && y < north && linksOf(row).length > 0;
  };
  columns.map_label ??= Array.from(columns.rank, String);
  return { length, columns: { ...columns, pll: columns.closures_per_year }, shapes: { box, touches } };
}

class RoadMap extends SiteMap {
  paint(view = this.view, density = devicePixelRatio) {
    const missing = reliefFor(view).filter((image) => !image.picture);
    if (missing.length) Promise.all(missing.map(loadRelief)).then(() => this.redraw());
    this.pins = paintRoads(this.canvas, view, this.scene, density, true);
  }

  /** The road of the pin at a pixel; else the highest ranked within a few pixels. */
  rowAt(left, top) {
    const pin = this.pins.find((each) => Math.abs(each.left - left) <= each.half && Math.abs(each.top - top) <= 9);
    if (pin) return pin.row;
    const { shapes, columns } = data.road_links;
    const reach = [...this.view.groundAt(left - 6, top + 6), ...this.view.groundAt(left + 6, top - 6)];
    const pen = (this.tester ??= Object.assign(document.createElement("canvas").getContext("2d"), { lineWidth: 12 }));
    const isBeside = (link) => {
      trace(pen, this.view, shapes, link);
      return pen.isPointInStroke(left, top);
    };
    return columns.road?.[everyRow(data.road_links).find((link) => shapes.touches(link, reach) && isBeside(link))];
  }

  hover(row) {
    this.canvas.style.cursor = known(row) ? "pointer" : "";
    this.canvas.title = known(row) ? roadName(data.ranked_roads.record(row)) : "";
  }
}

function smallRoadMap(road) {
  const canvas = html("canvas", { role: "img", "aria-label": tr`Map of the road` });
  const view = View.around(roadBox(road), ...CARD_PICTURE, ROAD_VIEW_M / 3);
  const paint = () => paintRoads(canvas, view, road.row, 2, false);
  paint();
  Promise.all(reliefFor(view).map(loadRelief)).then(paint);
  return canvas;
}

const closureSentences = (road) => [
  tr`Landslides are expected to close a lane or more ${timesAYear(road.closures_per_year)}.`,
  road.blockages_per_year > 0 && tr`They block the whole road ${timesAYear(road.blockages_per_year)}.`,
  road.people_isolated > 0 &&
    tr`A blockage at the worst place cuts off ${figure(road.people_isolated, 2)} people. Buildings cut off: ${whole(road.buildings_isolated)}.`,
  road.people_isolated > 0 &&
    tr`Where no population was supplied, people are estimated from floor areas. Days to reopen are assumed.`,
  known(road.detour_m) && tr`The way round the worst place is ${figure(road.detour_m / 1000, 2)} km longer.`,
  !known(road.detour_m) && tr`There is no way round the worst place.`,
  road.isolation_in_doubt === 1 && tr`A gap in the road data may hide another way out, so check that first.`,
];

function roadCard(road, choose) {
  const sites = data.road_sites.where("road", road.row).map((each) => ({ ...each, row: each.site }));
  const rows = sites.map((site) => {
    const link = siteLink(site, choose, data[site.list].columns.map_label[site.row]);
    return [link, figure(site.closures_per_year, 2), figure(site.isolation_person_days, 2)];
  });
  const storm =
    known(road.storm_closure_chance) &&
    tr`In the storm tested, its chance of closing is ${percent(road.storm_closure_chance)}, and of being wholly blocked ${percent(road.storm_blockage_chance)}.`;
  const noSite =
    road.isolation_from_no_site > 0 &&
    tr`Hillside in no catchment brings ${percent(road.isolation_from_no_site / road.isolation_person_days)} of its isolation.`;
  const toll = known(road.isolation_person_days) && tr`${figure(road.isolation_person_days)} person-days a year`;
  return html(
    "article",
    { class: "card" },
    html(
      "div",
      { class: "card-head" },
      html("h3", {}, `${road.rank} · ${roadName(road)}`),
      html("p", { class: "toll" }, html("strong", {}, toll)),
    ),
    html("p", { class: "quiet" }, tr`The worst place is at ${gridReference(road)}.`),
    html(
      "div",
      { class: "card-body" },
      panel(tr`Where`, smallRoadMap(road)),
      panel(tr`What a closure costs`, paragraph(...closureSentences(road)), paragraph(storm)),
      panel(
        tr`What closes it`,
        rows.length && smallTable([tr`Site`, tr`Closures a year`, tr`Person-days a year`], rows),
        paragraph(noSite),
      ),
      stepOfWorst(sites[0], choose),
    ),
  );
}

const roadLink = (road) => html("p", {}, html("a", { class: "link", href: roadAddress(road) }, roadName(road)));

/** Whom a catchment or slope would cut off. */
function closurePanel(site) {
  if (!known(site.access)) return null;
  const row = (known(site.slope_type) ? data.road_of_slopes : data.road_of_catchments)?.columns.road?.[site.row];
  const link = known(row) && roadLink(data.ranked_roads.record(row));
  return panel(tr`Roads that it closes`, link, paragraph(...said(site, "access")));
}

/** The closures of a road that was searched for by name. */
function roadPanel(name) {
  const [road] = ["name", "name_zh"].flatMap((column) => data.ranked_roads?.where(column, name) ?? []);
  return road && panel(tr`What a closure costs`, roadLink(road), paragraph(...closureSentences(road)));
}

/** `choose(list, row)` is called when the reader follows a link to a site. */
function startRoads(choose) {
  if (!byId("road-map")) return;
  const roads = data.ranked_roads;
  byId("road-figure").hidden = false;
  const show = (row) => {
    byId("road-card").replaceChildren(roadCard(roads.record(row), choose));
    map.show(row);
  };
  const visit = (row) => {
    show(row);
    map.moveTo(View.around(roadBox(roads.record(row)), ...map.size(), ROAD_VIEW_M));
  };
  const map = new RoadMap(byId("road-map"), { onPick: show, onMove: () => {} });
  const followAddress = () => {
    const [row] = roads.rowsWhere("rank", Number(new URLSearchParams(location.hash.slice(1)).get("road")));
    if (!known(row)) return;
    visit(row);
    byId("road-card").scrollIntoView({ block: "end" });
    // So that the same link works again after the reader has scrolled away.
    history.replaceState(null, "", "#roads");
  };
  const names = everyRow(roads).map((row) => roadName(roads.record(row)));
  const search = byId("road-search");
  search.addEventListener("input", () => {
    const text = search.value.trim().toLowerCase();
    const rows = everyRow(roads).filter((row) => text && names[row].toLowerCase().includes(text));
    byId("road-names").replaceChildren(...rows.slice(0, 10).map((row) => html("option", { value: names[row] })));
    if (rows.length) visit(rows.find((row) => names[row].toLowerCase() === text) ?? rows[0]);
  });
  document.querySelectorAll("#road-list tbody td:nth-child(2)").forEach((cell, row) => {
    cell.replaceChildren(html("a", { href: roadAddress(roads.record(row)) }, cell.textContent));
  });
  addEventListener("hashchange", followAddress);
  addEventListener("beforeprint", () =>
    map.paint(View.around(map.isWhole ? map.whole : map.view.box(), ...PAPER_MAP), 2.5),
  );
  addEventListener("afterprint", () => map.redraw());
  show(0);
  followAddress();
}
