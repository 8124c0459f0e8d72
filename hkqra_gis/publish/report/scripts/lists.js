// What each of the lists is called, and how its sites are described.

const LISTS = {
  sites: { tab: tr`All sites`, noun: tr`Site`, plural: tr`sites`, verdict: "verdict" },
  catchments: {
    tab: tr`Hillsides`,
    noun: tr`Catchment`,
    plural: tr`catchments`,
    kind: "catchment_type",
    verdict: "verdict",
  },
  slopes: { tab: tr`Man-made slopes`, noun: tr`Slope`, plural: tr`slopes`, kind: "slope_type", verdict: "verdict" },
  facilities: {
    tab: tr`Buildings and routes`,
    noun: tr`Building or route`,
    plural: tr`buildings and routes`,
    kind: "facility_class",
    verdict: "individual_verdict",
  },
};

const isRoute = (facility) => facility.facility_class.startsWith("R");
const isOutside = (facility) => Boolean(data.outside?.rowsWhere("facility", facility).length);
const kindOf = (list, site) => (known(site[LISTS[list].kind]) ? label(site[LISTS[list].kind], LISTS[list].kind) : null);
const facilityName = (site) =>
  inLanguage(site, "name") ?? (isRoute(site) ? tr`Route ${site.id}` : tr`Building ${site.id}`);
const nameOf = (list, site) => (list === "facilities" ? facilityName(site) : site.id);
/** A site goes by its label on the maps, and a building or route by its place in the list. */
const markOf = (list, site) => (list === "facilities" ? whole(site.rank) : site.map_label);
const titleOf = (list, site) => (known(site.rank) ? `${markOf(list, site)}. ` : "") + nameOf(list, site);
const totalOf = (list) =>
  (data[list].total ??= (data[list].columns.pll ?? []).reduce((sum, pll) => sum + (pll || 0), 0));
const gridReference = (site) =>
  known(site.easting_m) && `${Math.round(site.easting_m)}\u00a0E, ${Math.round(site.northing_m)}\u00a0N`;

function tollOf(site) {
  if (!known(site.pll)) return tr`not assessed`;
  return site.pll > 0 ? often(site.pll, "death") : tr`no risk found`;
}

function verdictOf(list, site) {
  if (list === "facilities" && isOutside(site.row))
    return html("span", { class: "badge unknown" }, tr`Not assessed in this run`);
  if (!known(site.pll)) return html("span", { class: "badge unknown" }, tr`Not assessed`);
  return badge(site[LISTS[list].verdict], LISTS[list].verdict);
}

/** Where a site is, in words. With no more than a district, its coordinates come first. */
function placeOf(list, site) {
  const place = inLanguage(site, "place") ?? inLanguage(site, "district");
  const isVague = !known(site.place) || site.district?.includes(site.place);
  const own = list === "slopes" ? site.name : null;
  return [own, isVague && !known(site.name) && gridReference(site), place].filter(Boolean).join(" · ");
}

const byFallingRisk = (one, other) => other.pll - one.pll;
const exposuresOf = (list, row) =>
  (data.exposures?.where(list === "catchments" ? "catchment" : "facility", row) ?? []).sort(byFallingRisk);

/** A site with what it threatens. A route may run for miles, so only its threatened part is shown. */
function siteBox(list, row) {
  const table = data[list],
    exposures = exposuresOf(list, row);
  const exposed = ({ row: exposure }) => data.exposures.shapes?.box(exposure);
  if (list === "slopes") return table.shapes?.box(row);
  if (list === "catchments") {
    const own = table.shapes?.box(row);
    return own && boxAround([own, ...exposures.filter(({ pll }) => pll > 0).map(exposed)]);
  }
  const threats = threatsTo(row)
    .map(threatSite)
    .map((site) => data[site.list].shapes?.box(site.row));
  const own = table.shapes?.box(row);
  if (own && isRoute(table.record(row))) return boxAround([...exposures.map(exposed), ...threats]) ?? own;
  return own && boxAround([own, ...threats]);
}

const folded = (text) => text.normalize("NFKC").toLowerCase();
