// Coordinates, to what threatens that point: the building or road at it, or else the ground itself.
// tools/finding/points.py does the same.
/* global tr, SITE_LISTS, distanceTo, threatsTo, searchKey, positionIn, rowIn, mainList */
/* global sitePlace, namedPlace, outsidePlace, placeLink */
/* exported byCoordinates, liesOutside */

/** Degrees to the run's grid, by the polynomials that place_payload.py fitted around the area. Null far from it. */
function fromDegrees(longitude, latitude) {
  const { centre, span, terms } = config.degrees;
  const [u, v] = [(longitude - centre[0]) / span[0], (latitude - centre[1]) / span[1]];
  if (Math.max(Math.abs(u), Math.abs(v)) > 1) return null;
  return [2, 3].map((axis) => terms.reduce((sum, term) => sum + term[axis] * u ** term[0] * v ** term[1], 0));
}

/** Whether a point is beyond the area that was run. */
function liesOutside([x, y]) {
  const { box, district } = config.area;
  if (x < box[0] || y < box[1] || x > box[2] || y > box[3]) return true;
  return (
    known(district) && distanceTo(data.districts.shapes, data.districts.rowsWhere("district", district)[0], x, y) > 0
  );
}

/** The rows of a table within `reach` metres of a point, each with how far `away` it is, the nearest first. */
function rowsNear(table, [x, y], reach) {
  if (!table?.shapes) return [];
  const box = [x - reach, y - reach, x + reach, y + reach];
  return everyRow(table)
    .filter((row) => table.shapes.touches(row, box))
    .map((row) => ({ row, away: distanceTo(table.shapes, row, x, y) }))
    .filter(({ away }) => away <= reach)
    .sort((one, other) => one.away - other.away);
}

/** The facility that the tables list at a point, or else the nearest. Of equals, the worst. */
function facilityAt(point) {
  const { easting_m: east, northing_m: north } = data.facilities?.columns ?? {};
  const listedAway = (row) => Math.hypot(east[row] - point[0], north[row] - point[1]);
  const [listed] = (east ? everyRow(data.facilities) : [])
    .filter((row) => listedAway(row) <= config.point.same_m)
    .sort((one, other) => listedAway(one) - listedAway(other));
  if (known(listed)) return { row: listed, away: 0 };
  return rowsNear(data.facilities, point, config.point.route_m).find(
    ({ row, away }) => away <= config.point.building_m || isRoute(data.facilities.record(row)),
  );
}

/** The named road at a point: that of the route there or, with no facility, a street that has threats. */
function roadAt(point, facility) {
  let hasThreats = (name) => data.threats.rowsWhere("place_name", name).length > 0;
  if (facility) {
    const route = data.facilities.record(facility.row);
    if (!isRoute(route)) return null;
    if (known(route.name ?? route.name_zh)) return namedPlace(searchKey(route.name ?? route.name_zh));
    hasThreats = (name) => threatsTo(route.row).some((threat) => threat.place_name === name);
  }
  const streets = data.place_names;
  const street = rowsNear(streets, point, facility ? config.point.along_m : config.point.building_m).find(
    ({ row }) => streets.shapes.dimensions[row] === 1 && hasThreats(streets.columns.name[row]),
  );
  return street && namedPlace(searchKey(streets.columns.name[street.row]));
}

/** Whether a point is in the octagon that ground.py drew around a catchment's debris. */
function isInReach(row, [x, y]) {
  const [east, north] = [x - data.catchments.columns.easting_m[row], y - data.catchments.columns.northing_m[row]];
  return Object.entries(config.point.reach_axes).every(([name, [across, up]]) => {
    const steps = (east * across + north * up) / config.point.reach_step_m;
    return data.reach.columns[`${name}_from`]?.[row] <= steps && steps <= data.reach.columns[`${name}_to`]?.[row];
  });
}

/** By rank, the sites that a point lies in, which are `under` it, or whose debris may reach it. */
function sitesReaching(point) {
  const reachOf = (list, row) =>
    list === "slopes" ? config.point.slope_heights * (data.slopes.columns.height_m?.[row] || 0) : 0;
  const sites = SITE_LISTS.filter((list) => data[list]).flatMap((list) => {
    const most = everyRow(data[list]).reduce((far, row) => Math.max(far, reachOf(list, row)), 0);
    const near = rowsNear(data[list], point, most).filter(({ row, away }) => away <= reachOf(list, row));
    const below = list === "catchments" ? everyRow(data.reach).filter((row) => isInReach(row, point)) : [];
    const rows = new Map([...below.map((row) => [row, false]), ...near.map(({ row, away }) => [row, away === 0])]);
    return [...rows].map(([row, under]) => ({ list, row, under }));
  });
  return sites
    .filter(({ list, row }) => known(data[list].columns.pll?.[row]))
    .sort((one, other) => rowIn(mainList(), one) - rowIn(mainList(), other));
}

const labelOf = ({ list, row }) => data[list].columns.map_label[row];

function openGround(point, title) {
  const sites = sitesReaching(point);
  const under = sites.find((site) => site.under);
  const proposals = rowsNear(data.proposed_places, point, 0).map(
    ({ row }) => data.proposed_places.columns.site_id[row],
  );
  const notes = [
    tr`No threatened building or route is at this point, so no deaths are counted here.`,
    under && tr`It lies in ${labelOf(under)}, whose risk falls on what is below it.`,
    sites.length > 0 && tr`Debris from these sites may reach it. Their figures are not the risk at this point.`,
    ...proposals.map((id) => tr`It is in the proposed site ${id}.`),
  ];
  const [x, y] = point;
  const around = [x - config.near_m / 2, y - config.near_m / 2, x + config.near_m / 2, y + config.near_m / 2];
  const box = boxAround([around, ...sites.map(({ list, row }) => data[list].shapes?.box(row))]);
  return { title, sites, facilities: [], notes, box, isGround: true };
}

function placeAt(point) {
  const where = gridReference({ easting_m: point[0], northing_m: point[1] });
  const facility = facilityAt(point);
  const own = facility && sitePlace({ list: "facilities", row: facility.row });
  if (liesOutside(point))
    return facility && isOutside(facility.row) ? own : outsidePlace({ title: where, sites: [], facilities: [] });
  const noting = (place, ...notes) => ({ ...place, notes: [...notes, ...place.notes] });
  const road = roadAt(point, facility);
  if (road) {
    const reaching = sitesReaching(point).map(labelOf).join(", ");
    return noting(
      road,
      tr`${where} is on ${road.title ?? facilityName(data.facilities.record(road.card.row))}. The total is for all of it.`,
      reaching ? tr`At that spot, debris may come from ${reaching}.` : tr`No ranked site is known to reach that spot.`,
    );
  }
  if (!facility) return openGround(point, where);
  const [name, away] = [facilityName(data.facilities.record(facility.row)), Math.round(facility.away)];
  return noting(own, away ? tr`${where} is ${away} m from ${name}.` : tr`${where} is at ${name}.`);
}

function byCoordinates(typed) {
  const position = positionIn(typed);
  if (!position || !config.area) return null;
  const point = config.degrees && position.every((each) => Math.abs(each) <= 180) ? fromDegrees(...position) : position;
  const place = point ? placeAt(point) : outsidePlace({ title: typed, sites: [], facilities: [] });
  return { ...place, point, link: placeLink(typed) };
}
