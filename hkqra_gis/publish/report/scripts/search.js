// What the reader typed, to a place: an id or map label, a whole name, coordinates, or else words to look for.
/* global inLanguage, SITE_LISTS, siteAt, rowIn, sitesOf, distanceTo, linkTo */
/* exported findPlace, districtName, districtPlace, sitePlace, suggestedNames, placeMatches */

const MOST_SUGGESTIONS = 8;
const NUMBER = String.raw`([NE]?)\s*(-?\d+(?:\.\d+)?)\s*(?:°|M)?\s*([NE]?)`;
const COORDINATES = new RegExp(String.raw`^\(?${NUMBER}(?:\s*[,;]\s*|\s+)${NUMBER}\)?$`);
const shortForms = new Map(Object.entries(config.short_forms));

/** What two spellings of one name have in common. place_phrases.py does the same. */
function searchKey(name) {
  const words = folded(name).match(/[\p{L}\p{N}]+|&/gu) ?? [];
  const key = words.map((word) => shortForms.get(word) ?? word).join("");
  return key.replace(/(?<=.)(district|區)$/, "") || name.trim();
}

let nameIndex = null;

/** For the key of each name: that `name`, and the rows of each table that bear it. Built at the first search. */
function names() {
  if (nameIndex) return nameIndex;
  nameIndex = new Map();
  const columns = { districts: "district", threats: "place_name", place_names: "name" };
  for (const table of ["districts", "threats", "facilities", "slopes", "place_names", "others"]) {
    const column = columns[table] ?? "name";
    for (const each of [column, `${column}_en`, `${column}_zh`]) {
      const entries = new Map();
      data[table]?.columns[each]?.forEach((name, row) => {
        if (!known(name)) return;
        if (!entries.has(name)) {
          const key = searchKey(name);
          entries.set(name, nameIndex.get(key) ?? nameIndex.set(key, { name, rows: {} }).get(key));
        }
        (entries.get(name).rows[table] ??= new Set()).add(row);
      });
    }
  }
  return nameIndex;
}

/** Names that hold what was typed, those that start with it first. */
function suggestedNames(typed) {
  const key = searchKey(typed);
  if (key.length < 2 && /^\w*$/.test(key)) return [];
  const found = [...names()].filter(([each]) => each.includes(key) && each !== key);
  found.sort(([one], [other]) => other.startsWith(key) - one.startsWith(key) || one.length - other.length);
  return found.slice(0, MOST_SUGGESTIONS).map(([, entry]) => entry.name);
}

// A place has `sites` and `facilities` for the lists, a `box` for the map, and a `link`. It has either the `card` of
// one record, or a `title` for a card of its own. `marks` are its shapes, as [table, row], and `point` its position.

function sitePlace(site) {
  const isFacility = site.list === "facilities";
  return {
    card: site,
    sites: isFacility ? sitesOf(data.threats.where("facility", site.row)) : [site],
    facilities: isFacility ? [site.row] : [],
    box: siteBox(site.list, site.row),
    link: linkTo(site),
  };
}

function byIdOrLabel(typed) {
  const loose = (text) => folded(text).replace(/\s+/g, "").replace(/^'/, "");
  const wanted = loose(typed);
  const lists = [...SITE_LISTS, "facilities"].filter((list) => data[list]);
  for (const column of ["id", "map_label"]) {
    for (const list of lists) {
      const table = data[list];
      const keys = ((table.looseKeys ??= {})[column] ??=
        table.columns[column]?.map((each) => each && loose(each)) ?? []);
      const row = table.rowsWhere(column, typed)[0] ?? keys.indexOf(wanted);
      if (row >= 0) return sitePlace({ list, row });
    }
  }
  return null;
}

function districtName(row) {
  return inLanguage(data.districts.record(row), "district");
}

function districtPlace(row) {
  const district = data.districts.record(row);
  const rowsOf = (list) => data[list]?.rowsWhere("district", district.is_rest ? null : district.district) ?? [];
  return {
    title: districtName(row),
    district: row,
    sites: SITE_LISTS.flatMap((list) => rowsOf(list).map((each) => ({ list, row: each }))),
    facilities: rowsOf("facilities"),
    marks: [["districts", row]],
    box: data.districts.shapes?.box(row),
    link: `#district=${encodeURIComponent(district.district)}`,
  };
}

/** The sites within reach of any of `points`, the nearest first. */
function sitesNear(points) {
  const reach = config.near_m;
  const near = [];
  const boxes = points.map(([x, y]) => [x - reach, y - reach, x + reach, y + reach]);
  const whole = boxes.reduce((all, box) => boxAround([all, box]), null);
  for (const list of SITE_LISTS.filter((each) => whole && data[each]?.shapes)) {
    const { shapes } = data[list];
    for (const row of everyRow(data[list]).filter((each) => shapes.touches(each, whole))) {
      const within = points.filter((_, index) => shapes.touches(row, boxes[index]));
      const away = within.reduce((least, [x, y]) => Math.min(least, distanceTo(shapes, row, x, y)), Infinity);
      if (away <= reach) near.push({ list, row, away });
    }
  }
  return near.sort((one, other) => one.away - other.away);
}

function byName(typed) {
  const entry = names().get(searchKey(typed));
  if (!entry) return null;
  const rowsOf = (table) => [...(entry.rows[table] ?? [])];
  if (entry.rows.districts) return districtPlace(rowsOf("districts")[0]);
  const threats = rowsOf("threats").map((row) => data.threats.record(row));
  const facilities = [...new Set([...rowsOf("facilities"), ...threats.map((each) => each.facility)])].filter(
    (row) => row >= 0,
  );
  if (facilities.length === 1 && entry.rows.facilities) return sitePlace({ list: "facilities", row: facilities[0] });
  if (!threats.length && entry.rows.slopes?.size === 1) return sitePlace({ list: "slopes", row: rowsOf("slopes")[0] });
  const marks = ["facilities", "slopes", "place_names", "others"]
    .flatMap((table) => rowsOf(table).map((row) => [table, row]))
    .filter(([table, row]) => data[table].shapes?.box(row));
  const points = ([table, row]) => {
    const { shapes } = data[table];
    return shapes.vertices(row).map((i) => [shapes.x[i], shapes.y[i]]);
  };
  const sites = threats.length ? sitesOf(threats) : sitesNear(marks.flatMap(points));
  const [table, row] = marks[0] ?? [];
  const named = threats[0]
    ? inLanguage(threats[0], "place_name")
    : table && inLanguage(data[table].record(row), "name");
  const boxes = [...marks, ...sites.map((site) => [site.list, site.row])].map(([list, at]) =>
    data[list].shapes?.box(at),
  );
  return {
    title: named ?? entry.name,
    isNearby: !threats.length,
    sites,
    facilities,
    marks,
    box: boxAround(boxes),
    link: `#place=${encodeURIComponent(entry.name)}`,
  };
}

/** Degrees to the run's grid, by the polynomials that place_payload.py fitted around the area. */
function fromDegrees(longitude, latitude) {
  const { centre, span, terms } = config.degrees;
  const [u, v] = [(longitude - centre[0]) / span[0], (latitude - centre[1]) / span[1]];
  if (Math.max(Math.abs(u), Math.abs(v)) > 1) return null;
  return [2, 3].map((axis) => terms.reduce((sum, term) => sum + term[axis] * u ** term[0] * v ** term[1], 0));
}

function byCoordinates(typed) {
  const parts = COORDINATES.exec(typed.normalize("NFKC").toUpperCase());
  if (!parts || !byId("map")) return null;
  const [first, second, mark] = [Number(parts[2]), Number(parts[5]), parts[1] || parts[3]];
  let point = mark === "N" ? [second, first] : [first, second];
  if (config.degrees && Math.max(Math.abs(first), Math.abs(second)) <= 180) {
    point = mark === "E" || Math.abs(first) > 90 ? fromDegrees(first, second) : fromDegrees(second, first);
  }
  const link = `#place=${encodeURIComponent(typed)}`;
  if (!point) return { title: typed, isNearby: true, sites: [], facilities: [], link };
  const sites = sitesNear([point]);
  const [x, y] = point;
  return {
    title: gridReference({ easting_m: x, northing_m: y }),
    card: sites[0]?.away === 0 ? sites[0] : undefined,
    isNearby: true,
    point,
    sites,
    facilities: everyRow(data.facilities).filter(
      (row) => data.facilities.shapes && distanceTo(data.facilities.shapes, row, x, y) <= config.near_m,
    ),
    box: [x - config.near_m, y - config.near_m, x + config.near_m, y + config.near_m],
    link,
  };
}

/** Null if `typed` is no one place, and so is only words to look for. */
function findPlace(typed) {
  const text = typed.trim();
  return text ? (byIdOrLabel(text) ?? byName(text) ?? byCoordinates(text)) : null;
}

/** A flag for each row of `list`: is it at the place or, with no place, does it hold every word? Null for all. */
function placeMatches(list, place, typed) {
  if (place) {
    const flags = new Uint8Array(data[list].length);
    const rows = list === "facilities" ? place.facilities : place.sites.map((site) => rowIn(list, site));
    for (const row of rows.filter(known)) flags[row] = 1;
    return flags;
  }
  const words = folded(typed).split(/\s+/).filter(Boolean);
  if (!words.length) return null;
  return everyRow(data[list]).map((index) => {
    const site = siteAt(list, index);
    const text = (data[site.list].searchTexts ??= searchTexts(site.list))[site.row];
    return words.every((word) => text.includes(word));
  });
}
