// The card of one catchment, slope, building or route.

const peopleBelow = (site) => paragraph(...said(site, "people"));

function catchmentCertainty(site) {
  const count = data.catchments.length;
  if (!(site.pll > 0)) return null;
  if (!known(site.rank_best)) return paragraph(tr`No trials of uncertainty were run.`);
  const ranks =
    site.rank_best === site.rank_worst
      ? whole(site.rank_best)
      : tr`from ${whole(site.rank_best)} to ${whole(site.rank_worst)}`;
  return [
    paragraph(
      tr`In ${percent(config.interval)} of trials, or by either model, it ranked ${ranks},`,
      tr`with ${figure(site.pll_lower, 2)} to ${figure(site.pll_upper, 2)} deaths a year.`,
      count > 100 && tr`It was in the top 100 in ${percent(site.chance_top_100)} of them.`,
    ),
    count > 1 && rankRange(site, count),
  ];
}

function catchmentPanels(site, choose) {
  const exposures = exposuresOf("catchments", site.row);
  const description = paragraph(
    ...said(site, "ground"),
    site.pll_collapse > 0.1 * site.pll &&
      tr`Building collapse is ${percent(site.pll_collapse / site.pll)} of the risk.`,
  );
  const how = site.storm_extrapolated ? tr`, by extrapolation` : "";
  const storm = paragraph(
    site.storm_deaths > 0 &&
      tr`For the storm tested (${whole(site.storm_rain_mm)} mm), the tables give ${deathCount(site.storm_deaths)} here${how}.`,
  );
  return [
    panel(tr`Long section`, exposures.length && longSection(exposures[0])),
    panel(tr`Against the guidelines`, siteCurve("catchments", site)),
    panel(tr`Who is exposed`, exposureTable(exposures, site.pll, choose), peopleBelow(site), storm),
    panel(tr`Why it ranks here`, whyItRanks("catchments", site, "landslides_per_year", "landslide"), description),
    panel(tr`How sure, and what is assumed`, catchmentCertainty(site), whatIsAssumed(site)),
  ];
}

/** The building or route at a slope's toe or crest, as a link where it has a card. */
function slopeSide(site, side, where, choose) {
  const [row] = known(site[`${side}_facility_id`])
    ? (data.facilities?.rowsWhere("id", site[`${side}_facility_id`]) ?? [])
    : [];
  const name = known(row)
    ? siteLink({ list: "facilities", row }, choose, facilityName(data.facilities.record(row)))
    : (site[`${side}_facility_id`] ?? site[`${side}_facility`]);
  const group = label(site[`${side}_group`], "group");
  return [`${where}: `, name ?? group.toLowerCase(), known(name) && html("small", {}, group)];
}

function slopePanels(site, choose) {
  if (!known(site.pll))
    return [
      panel(
        tr`Why it was not assessed`,
        paragraph(
          `${sentenceCase(site.not_assessed ?? tr`no reason is recorded`)}.`,
          tr`Its risk is unknown, and in no total.`,
        ),
      ),
    ];
  const sides = [
    ["toe", tr`At the toe`, site.pll_toe],
    ["crest", tr`At the crest`, site.pll_crest],
  ].map(([side, where, pll]) => [
    slopeSide(site, side, where, choose),
    known(site[`${side}_distance_m`]) ? tr`${figure(site[`${side}_distance_m`], 2)} m` : BLANK,
    percent(pll / site.pll),
  ]);
  const description = paragraph(...said(site, "ground"));
  return [
    panel(tr`Section`, slopeSection(site)),
    panel(tr`Against the guidelines`, siteCurve("slopes", site)),
    panel(tr`Who is exposed`, smallTable([tr`Building or route`, tr`Distance`, tr`Share`], sides), peopleBelow(site)),
    panel(tr`Why it ranks here`, whyItRanks("slopes", site, "failures_per_year", "failure"), description),
    panel(tr`What is assumed`, whatIsAssumed(site)),
  ];
}

function facilityPanels(site, choose) {
  const exposures = exposuresOf("facilities", site.row);
  const section = panel(tr`Long section to its worst catchment`, exposures.length && longSection(exposures[0]));
  return threatPanels(site, choose, section);
}

const PANELS = { catchments: catchmentPanels, slopes: slopePanels, facilities: facilityPanels };

/** `choose(list, row)` is called when the reader follows a link to another site. */
function drawCard(list, row, choose) {
  const site = data[list].record(row);
  const toll = [
    html("strong", {}, sentenceCase(tollOf(site))),
    site.pll > 0 && [" (", tr`${figure(site.pll)} a year`, ") ", tr`by the published tables.`],
    site.pll_record > 0 && [" ", tr`By the record of past landslides, hillsides cause ${often(site.pll_record, "death")} here.`],
  ];
  const place = [list === "slopes" && site.name, inLanguage(site, "place") ?? inLanguage(site, "district")]
    .filter(Boolean)
    .join(" · ");
  const about = [
    classOf(list, site),
    list === "facilities" && known(site.name) && site.id,
    known(site.map_sheet) && tr`sheet ${site.map_sheet}`,
    gridReference(site),
  ].filter(Boolean);
  return html(
    "article",
    { class: "card" },
    html(
      "div",
      { class: "card-head" },
      html("h3", {}, titleOf(list, site)),
      known(site.pll) && known(site[LISTS[list].verdict])
        ? html("span", {}, html("small", {}, site.unit ? tr`Its unit is screened as` : tr`Screened as`, " "), verdictOf(list, site))
        : verdictOf(list, site),
      html("p", { class: "toll" }, toll),
    ),
    html(
      "div",
      { class: "card-place" },
      html("p", { class: "quiet" }, place && [html("strong", {}, sentenceCase(place)), " · "], about.join(" · ")),
      cardLinks(linkTo({ list, row })),
    ),
    site.unit && html("p", { class: "unit" }, said(site, "unit")),
    html(
      "div",
      { class: "card-body" },
      panel(tr`Where`, smallMap(list, row)),
      PANELS[list](site, choose),
      programmePanels(site),
      modelPanels(list, site, choose),
      closurePanel(site),
      list === "facilities"
        ? stepOfWorst(threatsTo(row).map(threatSite)[0], choose, said(site, "next_step"))
        : closingPanels(site),
    ),
  );
}
