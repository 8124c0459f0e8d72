// The card of one catchment, slope, building or route.

function catchmentCertainty(site) {
  const count = data.catchments.length;
  if (!(site.pll > 0))
    return paragraph("A zero rests on the inputs and the zones. It does not show that the place is safe.");
  if (!known(site.rank_best)) return paragraph("No trials of uncertainty were run.");
  const ranks =
    site.rank_best === site.rank_worst
      ? whole(site.rank_best)
      : `from ${whole(site.rank_best)} to ${whole(site.rank_worst)}`;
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
  const exposures = exposuresOf("catchments", site.row),
    recorded = site.n_recent + site.n_relict;
  const description = paragraph(
    `It covers ${figure(site.area_m2, 2)} m² and falls ${whole(site.relief_m)} m at ${whole(site.gradient_deg)}°.`,
    recorded > 0 && `Landslides on record: ${whole(site.n_recent)} recent, ${whole(site.n_relict)} older.`,
    recorded === 0 && "The inventory supplied has no landslide here.",
    site.pll_collapse > 0.1 * site.pll && `Building collapse is ${percent(site.pll_collapse / site.pll)} of the risk.`,
  );
  const how = site.storm_extrapolated ? ", by extrapolation" : "";
  const storm = paragraph(
    site.storm_deaths > 0 &&
      `The storm tested (${whole(site.storm_rain_mm)} mm) gives ${counted(site.storm_deaths, "death")} here${how}.`,
  );
  const cutOff =
    site.cut_off === 1 && paragraph("It reaches the edge of the elevation model, so it may be larger than shown.");
  return [
    panel("Long section", exposures.length && longSection(exposures[0])),
    panel("Against the guidelines", siteCurve("catchments", site)),
    panel("Who is exposed", exposureTable(exposures, "facilities", site.pll, choose), storm),
    panel("Why it ranks here", whyItRanks("catchments", site, "landslides_per_year", "landslide"), description),
    panel("How sure, and what works would do", catchmentCertainty(site), cutOff, worksText(site)),
  ];
}

function slopePanels(site) {
  if (!known(site.pll))
    return [
      panel(
        "Why it was not assessed",
        paragraph(
          `${sentenceCase(site.not_assessed ?? "no reason is recorded")}.`,
          "Its risk is unknown, and in no total.",
        ),
      ),
    ];
  const sides = [
    ["toe", "At the toe", site.pll_toe],
    ["crest", "At the crest", site.pll_crest],
  ].map(([side, where, pll]) => [
    [
      `${where}: ${site[`${side}_name`] ?? label(site[`${side}_group`], "group").toLowerCase()}`,
      known(site[`${side}_name`]) && html("small", {}, label(site[`${side}_group`], "group")),
    ],
    known(site[`${side}_distance_m`]) ? `${figure(site[`${side}_distance_m`], 2)} m` : BLANK,
    percent(pll / site.pll),
  ]);
  const description = paragraph(
    `${label(site.standard, "standard")}; ${figure(site.height_m, 2)} m high${known(site.length_m) ? ` and ${whole(site.length_m)} m long` : ""}.`,
    known(site.maintained_by) && `Maintenance: ${site.maintained_by}.`,
  );
  const supplied = (site.supplied ?? "").split(",");
  const inferred = Object.entries({
    standard: "standard",
    height_m: "height",
    toe_group: "toe facility",
    crest_group: "crest facility",
  })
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
    site.individual_risk > 0 &&
      `Someone on the ground floor has a yearly chance of death of ${oneIn(site.individual_risk)}.`,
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
    html(
      "div",
      { class: "card-head" },
      html("h3", {}, titleOf(list, site)),
      known(site.pll) && known(site[LISTS[list].verdict])
        ? html("span", {}, html("small", {}, "Screened as "), verdictOf(list, site))
        : verdictOf(list, site),
      html("p", { class: "toll" }, toll),
    ),
    html(
      "p",
      { class: "quiet" },
      [kindOf(list, site), ...placeOf(list, site), gridReference(site)].filter(Boolean).join(" · "),
    ),
    html("div", { class: "card-body" }, panel("Where", smallMap(list, row)), PANELS[list](site, choose)),
  );
}
