// What each of the three lists is called, and how its sites are described.

const LISTS = {
  catchments: { tab: "Hillsides", noun: "Catchment", plural: "catchments", kind: "catchment_type", verdict: "verdict" },
  slopes: { tab: "Man-made slopes", noun: "Slope", plural: "slopes", kind: "slope_type", verdict: "verdict" },
  facilities: {
    tab: "Buildings and routes",
    noun: "Building or route",
    plural: "buildings and routes below hillsides",
    kind: "facility_class",
    verdict: "individual_verdict",
  },
};

const isRoute = (facility) => facility.facility_class.startsWith("R");
const kindOf = (list, site) => (known(site[LISTS[list].kind]) ? label(site[LISTS[list].kind], LISTS[list].kind) : null);
const facilityName = (site) => site.name ?? `${isRoute(site) ? "Route" : "Building"} ${site.id}`;
const nameOf = (list, site) => (list === "facilities" ? facilityName(site) : site.id);
const titleOf = (list, site) => (known(site.rank) ? `${whole(site.rank)}. ` : "") + nameOf(list, site);
const totalOf = (list) =>
  (data[list].total ??= (data[list].columns.pll ?? []).reduce((sum, pll) => sum + (pll || 0), 0));
const gridReference = (site) =>
  known(site.easting_m) && `${Math.round(site.easting_m)}\u00a0E, ${Math.round(site.northing_m)}\u00a0N`;

function tollOf(site) {
  if (!known(site.pll)) return "not assessed";
  return site.pll > 0 ? often(site.pll, "death") : "no risk found";
}

function verdictOf(list, site) {
  if (!known(site.pll)) return html("span", { class: "badge unknown" }, "Not assessed");
  return badge(site[LISTS[list].verdict], LISTS[list].verdict);
}

/** The parts of a place, most telling first. */
function placeOf(list, site) {
  const how = site.nearest_name_m < config.near_m ? "near" : `${figure(site.nearest_name_m / 1000, 2)} km from`;
  const nearest = known(site.nearest_name) && `${how} ${site.nearest_name}`;
  const own = list === "facilities" ? site.id : site.name;
  return [known(site.name) ? own : nearest, site.district, known(site.map_sheet) && `sheet ${site.map_sheet}`].filter(
    Boolean,
  );
}

const byFallingRisk = (one, other) => other.pll - one.pll;
const exposuresOf = (list, row) =>
  (data.exposures?.where(list === "catchments" ? "catchment" : "facility", row) ?? []).sort(byFallingRisk);

/** A site with what it threatens. A route may run for miles, so it is shown where it is most exposed. */
function siteBox(list, row) {
  const table = data[list],
    exposures = exposuresOf(list, row);
  const exposed = ({ row: exposure }) => data.exposures.shapes?.box(exposure);
  if (list === "slopes") return table.shapes?.box(row);
  if (list === "catchments") {
    const own = table.shapes?.box(row);
    return own && boxAround([own, ...exposures.filter(({ pll }) => pll > 0).map(exposed)]);
  }
  const own = (isRoute(table.record(row)) && exposures[0] && exposed(exposures[0])) || table.shapes?.box(row);
  return own && boxAround([own, exposures[0] && data.catchments.shapes?.box(exposures[0].catchment)]);
}

const folded = (text) => text.normalize("NFKC").toLowerCase();

/** One text for each row, of everything that a reader might search for. A catchment is found by what lies below it too. */
function searchTexts(list) {
  const { columns, length } = data[list],
    { kind, verdict } = LISTS[list];
  const texts = Array.from({ length }, (_, row) => (known(columns.pll?.[row]) ? "" : "not assessed"));
  for (const name of [
    "id",
    "name",
    "nearest_name",
    "district",
    "map_sheet",
    "toe_name",
    "crest_name",
    "maintained_by",
  ]) {
    columns[name]?.forEach((text, row) => known(text) && (texts[row] += `\n${text}`));
  }
  for (const name of [kind, verdict, "standard"]) {
    columns[name]?.forEach(
      (value, row) => known(value) && (texts[row] += `\n${label(value, name)}${value === "alarp" ? " ALARP" : ""}`),
    );
  }
  if (list === "catchments" && data.exposures) {
    const { catchment, facility } = data.exposures.columns,
      { id, name } = data.facilities.columns;
    facility.forEach((row, i) => (texts[catchment[i]] += `\n${id[row]}\n${name?.[row] ?? ""}`));
  }
  return texts.map(folded);
}
