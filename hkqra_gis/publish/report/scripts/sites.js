// Hillsides and slopes as one list, and which of them threatens what.
/* global inLanguage, tr */
/* exported SITE_LISTS, joinSites, mainList, siteAt, rowIn, threatsTo, threatSite, sitesOf, sumOf, exportSites */
/* exported distanceTo, linkTo, joinedShapes */

const SITE_LISTS = ["catchments", "slopes"];
const JOINED_COLUMNS =
  "id pll colour verdict icaf_hkd map_label district district_zh place place_zh easting_m northing_m";

/** The `rows` of several `Shapes`, given as [shapes, row], copied into one. */
function joinedShapes(rows) {
  const joined = Object.create(Shapes.prototype);
  const size = [...new Set(rows.map(([shapes]) => shapes))].reduce((sum, shapes) => sum + (shapes?.x.length ?? 0), 0);
  const firstVertex = [0];
  Object.assign(joined, {
    length: rows.length,
    x: new Float64Array(size),
    y: new Float64Array(size),
    dimensions: new Int8Array(rows.length),
    firstRun: new Int32Array(rows.length + 1),
    boxes: new Float64Array(4 * rows.length),
    firstVertex,
  });
  rows.forEach(([shapes, row], index) => {
    for (let run = shapes?.firstRun[row]; run < shapes?.firstRun[row + 1]; run++) {
      let at = firstVertex.at(-1);
      for (let i = shapes.firstVertex[run]; i < shapes.firstVertex[run + 1]; i++, at++) {
        joined.x[at] = shapes.x[i];
        joined.y[at] = shapes.y[i];
      }
      firstVertex.push(at);
    }
    joined.dimensions[index] = shapes?.dimensions[row] ?? -1;
    joined.firstRun[index + 1] = firstVertex.length - 1;
    joined.measure(index);
  });
  return joined;
}

/** Makes `data.sites`, in the order of ranked_sites.csv, if the run has both hillsides and slopes. */
function joinSites() {
  if (!data.order) return;
  const { is_slope: isSlope, row, rank } = data.order.columns;
  const members = everyRow(data.order).map((index) => ({ list: SITE_LISTS[isSlope[index]], row: row[index] }));
  const columns = { rank };
  for (const name of JOINED_COLUMNS.split(" ")) {
    if (SITE_LISTS.some((list) => data[list].columns[name]))
      columns[name] = members.map((member) => data[member.list].columns[name]?.[member.row] ?? null);
  }
  const rowOf = Object.fromEntries(SITE_LISTS.map((list) => [list, new Int32Array(data[list].length)]));
  members.forEach((member, index) => (rowOf[member.list][member.row] = index));
  const hasShapes = SITE_LISTS.some((list) => data[list].shapes);
  const shapes = hasShapes ? joinedShapes(members.map((each) => [data[each.list].shapes, each.row])) : undefined;
  const table = { length: members.length, columns, shapes, members, rowOf, groups: {} };
  data.sites = Object.assign(Object.create(Table.prototype), table);
}

/** The list that holds every site. */
const mainList = () => ["sites", ...SITE_LISTS].find((list) => data[list]);

/** A row of any list, as the list and row that have its card. */
const siteAt = (list, row) => (list === "sites" ? data.sites.members[row] : { list, row });

/** Where a site stands in `list`; undefined if it is not of that list. */
function rowIn(list, site) {
  if (list === "sites") return data.sites.rowOf[site.list]?.[site.row];
  return list === site.list ? site.row : undefined;
}

const threatSite = (threat) => ({ list: SITE_LISTS[threat.is_slope], row: threat.site });
const threatsTo = (facility) => data.threats?.where("facility", facility) ?? [];
const sumOf = (records, name) => records.reduce((sum, record) => sum + (record[name] || 0), 0);

/** Each site once, by falling risk to the facilities concerned, which is its `here`. */
function sitesOf(threats) {
  const sites = new Map();
  for (const threat of threats) {
    const key = `${threat.is_slope} ${threat.site}`;
    if (!sites.has(key)) sites.set(key, { ...threatSite(threat), here: 0 });
    sites.get(key).here += threat.pll || 0;
  }
  return [...sites.values()].sort(
    (one, other) => other.here - one.here || rowIn(mainList(), one) - rowIn(mainList(), other),
  );
}

/** Metres from a point to a shape: 0 inside a polygon. */
function distanceTo(shapes, shape, x, y) {
  let least = Infinity,
    isInside = false;
  for (let run = shapes.firstRun[shape]; run < shapes.firstRun[shape + 1]; run++) {
    const last = shapes.firstVertex[run + 1] - 1;
    for (let i = shapes.firstVertex[run]; i <= last; i++) {
      const next = Math.min(i + 1, last);
      const [startX, startY] = [shapes.x[i] - x, shapes.y[i] - y];
      const [runX, runY] = [shapes.x[next] - shapes.x[i], shapes.y[next] - shapes.y[i]];
      const along = Math.min(Math.max(-(startX * runX + startY * runY) / (runX ** 2 + runY ** 2) || 0, 0), 1);
      least = Math.min(least, Math.hypot(startX + along * runX, startY + along * runY));
      if (startY > 0 !== startY + runY > 0 && startX - (startY * runX) / runY > 0) isInside = !isInside;
    }
  }
  return isInside && shapes.dimensions[shape] === 2 ? 0 : least;
}

/** As csv_files.py writes one: a spreadsheet must show text that starts like a formula, and never run it. */
function csvCell(value) {
  if (!known(value)) return "";
  if (typeof value === "number") return String(Number(value.toPrecision(7)));
  const text = /^(\s*[=+\-@＝＋－＠]|[\t\r])/.test(value) ? `'${value}` : value;
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function exportedRow({ list, row, here }) {
  const site = data[list].record(row);
  const where = Object.fromEntries(
    ["place", "place_zh", "district", "easting_m", "northing_m"].map((name) => [name, site[name]]),
  );
  if (list === "facilities") {
    const { rank, id, pll, name, name_zh: nameZh, individual_risk: risk } = site;
    const link = new URL(linkTo({ list, row }), location.href).href;
    const note = isOutside(row) ? tr`Not assessed in this run` : null;
    const [total, resident] = note ? [] : [pll, risk];
    const named = { name, name_zh: nameZh, individual_risk: resident };
    return { rank, facility_id: id, pll: total, ...named, ...where, link, ...(data.outside && { note }) };
  }
  return {
    rank: data.sites ? data.sites.columns.rank[rowIn("sites", { list, row })] : site.rank,
    site_id: site.id,
    pll: site.pll,
    ...(known(here) && { pll_here: here }),
    kind: list === "slopes" ? "slope" : "hillside",
    ...where,
    map_label: site.map_label,
    verdict: site.verdict,
    summary: [kindOf(list, site), inLanguage(site, "place"), tollOf(site)].filter(Boolean).join(" · "),
    link: new URL(linkTo({ list, row }), location.href).href,
  };
}

/** Saves a CSV file with the column names of ranked_sites.csv. */
function exportSites(sites, title) {
  const rows = sites.map(exportedRow);
  const lines = [Object.keys(rows[0]), ...rows.map(Object.values)].map((cells) => cells.map(csvCell).join(","));
  const file = new Blob([`\ufeff${lines.join("\r\n")}\r\n`], { type: "text/csv" });
  const name = (title ?? tr`Sites`).replace(/[^\p{L}\p{N}]+/gu, " ").trim() || tr`Sites`;
  const link = html("a", { href: URL.createObjectURL(file), download: `${name}.csv` });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

/** What follows report.html in the address of a card. The list is named only if an earlier one has the same id. */
function linkTo({ list, row }) {
  const id = data[list].columns.id[row];
  const first = [...SITE_LISTS, "facilities"].find((each) => data[each]?.rowsWhere("id", id).length);
  return `#site=${encodeURIComponent(id)}${first === list ? "" : `&in=${list}`}`;
}
