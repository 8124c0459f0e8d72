// The card of one catchment, slope, building or route.

const LISTED_EXPOSURES = 4;
const FEWEST_TO_COMPARE = 5;

const panel = (heading, ...children) =>
  children.flat().some(Boolean) && html("div", { class: "panel" }, html("h4", {}, heading), children);
const paragraph = (...sentences) => sentences.some(Boolean) && html("p", {}, sentences.filter(Boolean).join(" "));

function smallTable(headings, rows) {
  const cell = (tag) => (content, index) => html(tag, { class: index ? "number" : null }, content);
  return html(
    "table",
    {},
    html("thead", {}, html("tr", {}, headings.map(cell("th")))),
    html("tbody", {}, rows.map((row) => html("tr", {}, row.map(cell("td"))))),
  );
}

function smallMap(list, row) {
  const box = siteBox(list, row);
  if (!box) return null;
  const canvas = html("canvas", { role: "img", "aria-label": "Map of the site" });
  const view = View.around(box, ...CARD_PICTURE, list === "slopes" ? 130 : 200);
  const paint = () => paintMap(canvas, view, { list, chosen: { list, row }, bare: true }, 2);
  const missing = reliefFor(view).filter((image) => !image.picture);
  paint();
  if (missing.length) Promise.all(missing.map(loadRelief)).then(paint);
  return canvas;
}

function siteCurve(list, site) {
  const steps = data[`fn_${list}`]?.where("site", site.row) ?? [];
  if (!steps.length) return null;
  const toeScale = Math.max((site.toe_length_m || site.length_m || 0) / config.criteria.toe_length_m, 1);
  const series = [{ x: steps.map((step) => step.n_to), y: steps.map((step) => step.frequency) }];
  const ratio = site.fn_limit_ratio;
  const reading = ratio >= 1 ? `${figure(ratio, 2)} times the unacceptable line` : `${percent(ratio)} of the unacceptable line`;
  return [drawChart({ kind: "fn", toeScale, series }, ...CARD_PICTURE), html("p", { class: "note" }, `At its worst the curve is at ${reading}.`)];
}

/** The exposures of a catchment or of a facility, each named by its other end, which is in the list `other`. */
function exposureTable(exposures, other, pll, choose) {
  if (!exposures.length) return paragraph("No building or route is in its path.");
  const rows = exposures.slice(0, LISTED_EXPOSURES).map((exposure) => {
    const site = data[other].record(other === "facilities" ? exposure.facility : exposure.catchment);
    const link = html("button", { type: "button", class: "link", click: () => choose(other, site.row) }, nameOf(other, site));
    return [[link, html("small", {}, [kindOf(other, site), known(site.name) && site.id].filter(Boolean).join(" · "))], whole(exposure.zone), percent(exposure.pll / pll)];
  });
  const rest = exposures.slice(LISTED_EXPOSURES);
  if (rest.length) rows.push([`${whole(rest.length)} more`, "", percent(rest.reduce((sum, each) => sum + each.pll, 0) / pll)]);
  return [smallTable([LISTS[other].noun, "Zone", "Share"], rows), html("p", { class: "note" }, "Zone 1 is the most exposed, and 8 the least.")];
}

/** The PLL is how often a site fails times what a failure does, so each is set beside that of the median site at risk. */
function whyItRanks(list, site, column, noun) {
  const table = data[list], { pll, [column]: perYear } = table.columns;
  if (!(site.pll > 0)) return paragraph("The model finds no risk to life here.");
  const atRisk = (table.atRisk ??= everyRow(table).filter((row) => pll[row] > 0));
  const median = (of) => Float64Array.from(atRisk, of).sort()[atRisk.length >> 1];
  table.typical ??= { perYear: median((row) => perYear[row]), deaths: median((row) => pll[row] / perYear[row]) };
  const times = (ratio, word) => {
    if (ratio > 0.8 && ratio < 1.25) return `about as ${word}`;
    return `${ratio > 1 ? `${large(ratio)} times` : percent(ratio)} as ${word}`;
  };
  const deaths = site.pll / site[column];
  return paragraph(
    `Expect ${often(site[column], noun)}, with ${counted(deaths, "death")} from each on average.`,
    atRisk.length >= FEWEST_TO_COMPARE &&
      `Beside a typical ${LISTS[list].noun.toLowerCase()} at risk, its ${noun}s are ` +
        `${times(site[column] / table.typical.perYear, "frequent")} and ${times(deaths / table.typical.deaths, "deadly")}.`,
    `It holds ${percent(site.pll / totalOf(list))} of the risk from all ${LISTS[list].plural}.`,
  );
}

function worksText(site) {
  return paragraph(
    known(site.icaf_hkd) && `Works at ${money(site.cost_used_hkd)} would cost ${money(site.icaf_hkd)} for each life saved,`,
    known(site.icaf_hkd) && (site.justified ? "which is justified." : "which cost alone does not justify."),
    site.funded === 1 && "The budget funds them.",
    known(site.programme_year) && `The programme treats it in ${site.programme_year}.`,
  );
}

/** The range of ranks on a logarithmic line from the first rank to the last. */
function rankRange(site, count) {
  const left = (rank) => 10 + (340 * Math.log(rank)) / Math.log(Math.max(count, 2));
  const ticks = range(0, Math.floor(Math.log10(count)) + 1).map((power) => 10 ** power);
  return svg(
    "svg",
    { viewBox: "0 0 372 42", "aria-hidden": true },
    svg("line", { x1: 10, x2: 350, y1: 10, y2: 10, stroke: "#aab3bd" }),
    svg("line", { x1: left(site.rank_best), x2: left(site.rank_worst), y1: 10, y2: 10, stroke: "#8fb9db", "stroke-width": 10, "stroke-linecap": "round" }),
    svg("circle", { cx: left(site.rank), cy: 10, r: 4.5, fill: INK }),
    ticks.map((rank) => svg("text", { x: left(rank), y: 31, "text-anchor": rank > 1 ? "middle" : "start" }, rank > 1 ? whole(rank) : "Rank 1")),
  );
}

function catchmentCertainty(site) {
  const count = data.catchments.length;
  if (!(site.pll > 0)) return paragraph("A zero rests on the inputs and the zones. It does not show that the place is safe.");
  if (!known(site.rank_best)) return paragraph("No trials of uncertainty were run.");
  const ranks = site.rank_best === site.rank_worst ? whole(site.rank_best) : `from ${whole(site.rank_best)} to ${whole(site.rank_worst)}`;
  return [
    paragraph(
      `In ${percent(config.interval)} of trials it ranked ${ranks},`,
      `with ${figure(site.pll_lower, 2)} to ${figure(site.pll_upper, 2)} deaths a year.`,
      count > 100 && `It was in the top 100 in ${percent(site.chance_top_100)} of them.`,
    ),
    count > 1 && rankRange(site, count),
  ];
}

function catchmentPanels(site, choose) {
  const exposures = exposuresOf("catchments", site.row), recorded = site.n_recent + site.n_relict;
  const description = paragraph(
    `It covers ${figure(site.area_m2, 2)} m² and falls ${whole(site.relief_m)} m at ${whole(site.gradient_deg)}°.`,
    recorded > 0 && `Landslides on record: ${whole(site.n_recent)} recent, ${whole(site.n_relict)} older.`,
    recorded === 0 && "The inventory supplied has no landslide here.",
    site.pll_collapse > 0.1 * site.pll && `Building collapse is ${percent(site.pll_collapse / site.pll)} of the risk.`,
    site.storm_deaths > 0 &&
      `The storm tested (${whole(site.storm_rain_mm)} mm) gives ${counted(site.storm_deaths, "death")}${site.storm_extrapolated ? ", by extrapolation" : ""}.`,
  );
  const cutOff = site.cut_off === 1 && paragraph("It reaches the edge of the elevation model, so it may be larger than shown.");
  return [
    panel("Long section", exposures.length && longSection(exposures[0])),
    panel("Against the guidelines", siteCurve("catchments", site)),
    panel("Who is exposed", exposureTable(exposures, "facilities", site.pll, choose)),
    panel("Why it ranks here", whyItRanks("catchments", site, "landslides_per_year", "landslide"), description),
    panel("How sure, and what works would do", catchmentCertainty(site), cutOff, worksText(site)),
  ];
}

function slopePanels(site) {
  if (!known(site.pll)) return [panel("Why it was not assessed", paragraph(`${sentenceCase(site.not_assessed ?? "no reason is recorded")}.`, "Its risk is unknown, and in no total."))];
  const sides = [["toe", "At the toe", site.pll_toe], ["crest", "At the crest", site.pll_crest]].map(([side, where, pll]) => [
    [`${where}: ${site[`${side}_name`] ?? label(site[`${side}_group`], "group").toLowerCase()}`, known(site[`${side}_name`]) && html("small", {}, label(site[`${side}_group`], "group"))],
    known(site[`${side}_distance_m`]) ? `${figure(site[`${side}_distance_m`], 2)} m` : BLANK,
    percent(pll / site.pll),
  ]);
  const description = paragraph(
    `${label(site.standard, "standard")}; ${figure(site.height_m, 2)} m high${known(site.length_m) ? ` and ${whole(site.length_m)} m long` : ""}.`,
    known(site.maintained_by) && `Maintenance: ${site.maintained_by}.`,
  );
  const supplied = (site.supplied ?? "").split(",");
  const inferred = Object.entries({ standard: "standard", height_m: "height", toe_group: "toe facility", crest_group: "crest facility" })
    .filter(([name]) => !supplied.includes(name))
    .map(([, words]) => words);
  const certainty = paragraph(
    "The rate is the average for slopes of its kind; an inspection may find it better or worse.",
    inferred.length && `Derived or assumed, not supplied: ${inferred.join(", ")}.`,
    site.dem_too_coarse === 1 && "The elevation model is too coarse to measure it well.",
  );
  return [
    panel("Section", slopeSection(site)),
    panel("Against the guidelines", siteCurve("slopes", site)),
    panel("Who is exposed", smallTable(["Building or route", "Distance", "Share"], sides)),
    panel("Why it ranks here", whyItRanks("slopes", site, "failures_per_year", "failure"), description),
    panel("How sure, and what works would do", certainty, worksText(site)),
  ];
}

function facilityPanels(site, choose) {
  const exposures = exposuresOf("facilities", site.row);
  const resident = paragraph(
    site.individual_risk > 0 && `Someone on the ground floor has a yearly chance of death of ${oneIn(site.individual_risk)}.`,
    data.slopes && "Its rank and its deaths a year count natural hillsides only.",
  );
  return [
    panel("Long section to its worst catchment", exposures.length && longSection(exposures[0])),
    panel("What threatens it", resident, exposureTable(exposures, "catchments", site.pll, choose)),
  ];
}

const PANELS = { catchments: catchmentPanels, slopes: slopePanels, facilities: facilityPanels };

/** `choose(list, row)` is called when the reader follows a link to another site. */
function drawCard(list, row, choose) {
  const site = data[list].record(row);
  const toll = [html("strong", {}, sentenceCase(tollOf(site))), site.pll > 0 && ` (${figure(site.pll)} a year)`];
  return html(
    "article",
    { class: "card" },
    html("div", { class: "card-head" }, html("h3", {}, titleOf(list, site)), verdictOf(list, site), html("p", { class: "toll" }, toll)),
    html("p", { class: "quiet" }, [kindOf(list, site), ...placeOf(list, site), gridReference(site)].filter(Boolean).join(" · ")),
    html("div", { class: "card-body" }, panel("Where", smallMap(list, row)), PANELS[list](site, choose)),
  );
}
