// What the reader typed, to a place: an id or map label, a whole name, or coordinates. tools/finding does the same.
/* global inLanguage, isChinese, tr, SITE_LISTS, rowIn, sitesOf, sumOf, distanceTo, linkTo, threatsTo */
/* global searchKey, roadOf, readings, byCoordinates, liesOutside */
/* exported findPlace, names, namedPlace, districtName, districtRows, sitePlace, outsidePlace */
/* exported suggestedNames, placeListing, placeLink */

const MOST_SUGGESTIONS = 8;
const NAME_COLUMNS = {
  districts: "district",
  threats: "place_name",
  facilities: "name",
  slopes: "name",
  place_names: "name",
  others: "name",
  proposed_places: "name",
};

let nameIndex = null;

/** For the key of each name, and of each road with sections: that `name`, and the rows of each table that bear it. */
function names() {
  if (nameIndex) return nameIndex;
  nameIndex = new Map();
  const entryOf = (name) => {
    const key = searchKey(name);
    return nameIndex.get(key) ?? nameIndex.set(key, { key, name, rows: {} }).get(key);
  };
  const entries = new Map();
  for (const [table, column] of Object.entries(NAME_COLUMNS)) {
    for (const each of [`${column}_en`, column, `${column}_zh`]) {
      data[table]?.columns[each]?.forEach((name, row) => {
        if (!known(name)) return;
        if (!entries.has(name)) entries.set(name, [name, roadOf(name)].filter(Boolean).map(entryOf));
        for (const entry of entries.get(name)) (entry.rows[table] ??= new Set()).add(row);
      });
    }
  }
  // A facility's name may hold both languages, which its threats keep apart.
  for (const { rows } of nameIndex.values()) {
    for (const row of [...(rows.facilities ?? [])].flatMap((each) => data.threats.rowsWhere("facility", each)))
      (rows.threats ??= new Set()).add(row);
  }
  return nameIndex;
}

const rowsNamed = (entry, table) => [...(entry?.rows[table] ?? [])].sort((one, other) => one - other);

/** Names that hold what was typed, those that start with it first. */
function suggestedNames(typed) {
  const key = searchKey(typed);
  if (key.length < 2 && /^\w*$/.test(key)) return [];
  const found = [...names()].filter(([each]) => each.includes(key) && each !== key);
  found.sort(([one], [other]) => other.startsWith(key) - one.startsWith(key) || one.length - other.length);
  return found.slice(0, MOST_SUGGESTIONS).map(([, entry]) => entry.name);
}

// A place has `sites` and `facilities` for the lists, a `box` for the map, a `link`, and `notes` to be read first. It
// has the `card` of one record, or is a `proposed` site, or has a `title` for a card of its own. `marks` are its shapes,
// as [table, row], and `point` its position. Its one total is `pll`, which it lacks if no total would be its own.
// Where that total comes from `threats`, each of its sites has what it brings `here`.

const placeLink = (text) => `#place=${encodeURIComponent(text)}`;

function sitePlace(site) {
  const shared = { box: siteBox(site.list, site.row), link: linkTo(site), notes: [] };
  if (site.list !== "facilities") return { ...shared, card: site, sites: [site], facilities: [] };
  const facility = data.facilities.record(site.row);
  const place = { ...shared, sites: sitesOf(threatsTo(site.row)), facilities: [site.row] };
  if (!isOutside(site.row)) return { ...place, card: site, pll: facility.pll };
  return outsidePlace({ ...place, title: facilityName(facility), marks: [["facilities", site.row]] });
}

/** Whatever the run found for a place beyond its area is too low, so it has no total. */
function outsidePlace(place) {
  const notes = [
    tr`It lies outside the area that was run, so its risk is unknown.`,
    place.sites.length > 0 &&
      tr`These sites reach it from inside that area, but may bring only a small part of its risk.`,
  ];
  return { ...place, pll: undefined, isOutside: true, notes };
}

function proposedPlace(row) {
  const site = data.proposed_places.record(row);
  return {
    proposed: site,
    title: [site.site_id, inLanguage(site, "name")].filter(Boolean).join(" · "),
    sites: [],
    facilities: [],
    notes: [],
    marks: [["proposed_places", row]],
    box: data.proposed_places.shapes?.box(row),
    link: `#proposed-${encodeURIComponent(site.site_id)}`,
  };
}

function rowWithId(table, column, typed) {
  const loose = (text) => folded(text).replace(/\s+/g, "").replace(/^'/, "");
  const keys = ((table.looseKeys ??= {})[column] ??= table.columns[column]?.map((each) => each && loose(each)) ?? []);
  return table.rowsWhere(column, typed)[0] ?? keys.indexOf(loose(typed));
}

function byIdOrLabel(typed) {
  for (const column of ["id", "map_label"]) {
    for (const list of [...SITE_LISTS, "facilities"].filter((each) => data[each])) {
      const row = rowWithId(data[list], column, typed);
      if (row >= 0) return sitePlace({ list, row });
    }
  }
  return null;
}

function byProposal(typed) {
  if (!data.proposed_places) return null;
  const named = rowsNamed(names().get(searchKey(typed)), "proposed_places");
  const row = [rowWithId(data.proposed_places, "site_id", typed), ...named].find((each) => each >= 0);
  return known(row) ? proposedPlace(row) : null;
}

function districtName(row) {
  return inLanguage(data.districts.record(row), "district");
}

function districtRows(list, row) {
  const { district, is_rest: isRest } = data.districts.record(row);
  return data[list]?.rowsWhere("district", isRest ? null : district) ?? [];
}

function isInDistrict({ list, row }, district) {
  const { district: names, is_rest: isRest } = data.districts.columns;
  return (data[list].columns.district?.[row] ?? null) === (isRest[district] ? null : names[district]);
}

const districtLink = (row) => `#district=${encodeURIComponent(data.districts.columns.district[row])}`;

function districtPlace(row) {
  const sites = SITE_LISTS.flatMap((list) => districtRows(list, row).map((each) => ({ list, row: each })));
  return {
    title: districtName(row),
    district: row,
    sites,
    pll: sites.reduce((sum, site) => sum + (data[site.list].columns.pll?.[site.row] || 0), 0),
    facilities: districtRows("facilities", row),
    notes: [],
    marks: [["districts", row]],
    box: data.districts.shapes?.box(row),
    link: districtLink(row),
  };
}

/** The sites within reach of any of `points`. */
function sitesNear(points) {
  const reach = config.near_m;
  const near = [];
  const boxes = points.map(([x, y]) => [x - reach, y - reach, x + reach, y + reach]);
  const whole = boxes.reduce((all, box) => boxAround([all, box]), null);
  for (const list of SITE_LISTS.filter((each) => whole && data[each]?.shapes)) {
    const { shapes } = data[list];
    for (const row of everyRow(data[list]).filter((each) => shapes.touches(each, whole))) {
      if (points.some(([x, y], at) => shapes.touches(row, boxes[at]) && distanceTo(shapes, row, x, y) <= reach))
        near.push({ list, row });
    }
  }
  return near;
}

/** A place's name in the page's language, unless that name would stand for more of it, or for less. */
function titleFrom(entry, table) {
  const column = NAME_COLUMNS[table];
  const first = data[table].record(rowsNamed(entry, table)[0]);
  const name = inLanguage(first, column);
  const isSection = ![first[column], first[`${column}_zh`]].some((each) => each && searchKey(each) === entry.key);
  const isSame = (each) => each && names().get(searchKey(each))?.rows[table]?.size === entry.rows[table].size;
  return [isSection && roadOf(name), name].find(isSame) ?? entry.name;
}

function inDistrict(title, district) {
  const [place, area] = [title, districtName(district)];
  return isChinese ? `${area}，${place}` : `${place}, ${area}`;
}

/** What a place and a district give when they have nothing in common. */
function elsewhere(place, district) {
  const { card } = place;
  const title = place.title ?? nameOf(card.list, data[card.list].record(card.row));
  return {
    title: inDistrict(title, district),
    sites: [],
    facilities: [],
    notes: [tr`No site of ${title} is in ${districtName(district)}.`],
    wider: [place.link, title],
    link: `${districtLink(district)}&${place.link.slice(1)}`,
  };
}

/** A record, a point or a district, if it or a site of its own is in `district`. */
function heldTo(place, district) {
  if (!known(district) || place.proposed || place.isOutside) return place;
  const own = [place.card, ...place.sites].filter(Boolean);
  const isThere = known(place.district)
    ? place.district === district
    : own.some((each) => isInDistrict(each, district));
  return isThere || (!own.length && !known(place.district)) ? place : elsewhere(place, district);
}

/** A name on the map with no threatened building or route at it, and the sites near it. */
function mappedPlace(entry, marks, district) {
  const points = marks.flatMap(([table, row]) => {
    const { shapes } = data[table];
    return shapes.vertices(row).map((i) => [shapes.x[i], shapes.y[i]]);
  });
  const name = titleFrom(entry, marks[0][0]);
  const place = { title: name, sites: [], facilities: [], marks };
  if (config.is_part && points.every(liesOutside)) return outsidePlace(place);
  const sites = sitesNear(points).filter((site) => !known(district) || isInDistrict(site, district));
  const note = tr`No threatened building or route bears this name, so it has no total. These sites are only near it.`;
  const title = tr`Within ${config.near_m} m of ${known(district) ? inDistrict(name, district) : name}`;
  return { ...place, title, sites, notes: [sites.length > 0 && note] };
}

/** All that threatens the buildings and routes of one name, each threat once. */
function threatenedPlace(entry, marks, district) {
  const isThere = (site) => !known(district) || isInDistrict(site, district);
  const threats = rowsNamed(entry, "threats")
    .map((row) => data.threats.record(row))
    .filter((threat) => isThere({ list: SITE_LISTS[threat.is_slope], row: threat.site }));
  const name = titleFrom(entry, entry.rows.threats ? "threats" : "facilities");
  if (known(district) && !threats.length) return elsewhere({ title: name, link: placeLink(entry.name) }, district);
  const unplaced = rowsNamed(entry, "facilities")
    .filter((row) => isThere({ list: "facilities", row }))
    .map((row) => ({ facility: row, pll: data.facilities.columns.pll_outside_catchments?.[row] || 0 }));
  const all = [...threats, ...unplaced];
  const facilities = [...new Set(all.map((each) => each.facility))].filter((row) => row >= 0);
  const title = known(district) ? inDistrict(name, district) : name;
  const place = { title, sites: sitesOf(threats), facilities, threats: all, pll: sumOf(all, "pll"), marks };
  if (facilities.length && facilities.every(isOutside)) return outsidePlace(place);
  if (!known(district)) return { ...place, notes: [] };
  const notes = [tr`Only the sites in ${districtName(district)} are counted.`];
  return { ...place, notes, wider: [placeLink(entry.name), name] };
}

/** The road, building or slope of one name, if any. With a `district`, only the sites in it count. */
function namedPlace(key, district = null) {
  const entry = names().get(key);
  if (!entry) return null;
  const own = rowsNamed(entry, "facilities");
  const struck = new Set([...own, ...rowsNamed(entry, "threats").map((row) => data.threats.columns.facility[row])]);
  if (own.length === 1 && struck.size === 1 && !(known(district) && isRoute(data.facilities.record(own[0]))))
    return heldTo(sitePlace({ list: "facilities", row: own[0] }), district);
  if (!struck.size && entry.rows.slopes?.size === 1)
    return heldTo(sitePlace({ list: "slopes", row: rowsNamed(entry, "slopes")[0] }), district);
  const marks = ["facilities", "slopes", "place_names", "others"]
    .flatMap((table) => rowsNamed(entry, table).map((row) => [table, row]))
    .filter(([table, row]) => data[table].shapes?.box(row));
  if (!struck.size && !marks.length) return null;
  const place = (struck.size ? threatenedPlace : mappedPlace)(entry, marks, district);
  if (place.link) return place;
  const shown = [...(known(district) && place.sites.length ? [] : marks), ...place.sites.map((s) => [s.list, s.row])];
  const link = placeLink(entry.name);
  return {
    ...place,
    box: boxAround(shown.map(([list, row]) => data[list].shapes?.box(row))),
    link: known(district) ? `${districtLink(district)}&${link.slice(1)}` : link,
  };
}

function byName(typed, chosen) {
  const districtOf = (key) => rowsNamed(names().get(key), "districts")[0];
  const districtKeys = (data.districts ?? {}).keys ?? [...names().keys()].filter((key) => known(districtOf(key)));
  if (data.districts) data.districts.keys = districtKeys;
  for (const [key, districtKey] of readings(typed, districtKeys)) {
    if (!districtKey && known(districtOf(key))) return heldTo(districtPlace(districtOf(key)), chosen);
    const written = districtKey && districtOf(districtKey);
    const place = namedPlace(key, written ?? chosen);
    if (place) return known(written) && known(chosen) && written !== chosen ? elsewhere(place, chosen) : place;
  }
  return null;
}

/** The place that is `typed` within the `district` that is chosen, if any. Null if it is only words to look for. */
function findPlace(typed, district = null) {
  const text = typed.trim();
  if (!text) return known(district) ? districtPlace(district) : null;
  const record = byIdOrLabel(text);
  if (record) return heldTo(record, district);
  const place = byName(text, district) ?? byProposal(text);
  if (place) return place;
  const point = byCoordinates(text);
  return point && heldTo(point, district);
}

/** What a list shows of a place: a flag for each row that `matches`, what each brings `here`, and if it `hasTotal`. */
function placeListing(list, place) {
  const matches = new Uint8Array(data[list].length);
  const here = new Float64Array(data[list].length);
  const mark = (row, pll) => {
    if (!(row >= 0)) return;
    matches[row] = 1;
    here[row] += pll || 0;
  };
  if (list === "facilities") {
    for (const row of place.facilities) mark(row);
    for (const threat of place.threats ?? []) mark(threat.facility, threat.pll);
  } else for (const site of place.sites) mark(rowIn(list, site), site.here);
  const isHere = list === "facilities" ? place.threats : known(place.sites[0]?.here);
  return { matches, here: isHere ? here : null, hasTotal: known(place.pll) || Boolean(place.card) };
}
