// All of a place's risk: the card of a district, road or point, and the threats on the card of a building.
/* global inLanguage, tr, roadPanel, SITE_LISTS, threatsTo, threatSite, sumOf, exportSites, linkTo */
/* exported placeCard, threatPanels, cardLinks, siteLink */

const DISTRICT_SITES = 10;
const recordOf = (site) => data[site.list].record(site.row);
const exactly = (value, name) => html("data", { value, "data-total": name }, figure(value));

/** A link that works when it is copied too. `choose` is called when it is followed. */
function siteLink(site, choose, text) {
  const click = (event) => {
    if (event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    choose(site.list, site.row);
  };
  return html("a", { class: "link", href: linkTo(site), click }, text);
}

function cardLinks(link) {
  const copy = async (event) => {
    event.preventDefault();
    const anchor = event.currentTarget;
    history.replaceState(null, "", link);
    try {
      await navigator.clipboard.writeText(location.href);
      anchor.textContent = tr`Link copied`;
    } catch {
      anchor.textContent = tr`The link is in the address bar`;
    }
  };
  const back = () => byId("explorer").scrollIntoView();
  return html(
    "p",
    { class: "card-links screen-only" },
    html("a", { class: "own-link", href: link, click: copy }, tr`Copy link`),
    html("button", { type: "button", class: "link", click: back }, tr`Back to the list`),
  );
}

/** `columns` are [heading, the cell of a site]. */
function siteTable(sites, choose, columns) {
  const rows = sites.map((site) => {
    const record = recordOf(site);
    const about = [kindOf(site.list, record), !known(site.here) && inLanguage(record, "place")];
    return [
      [siteLink(site, choose, titleOf(site.list, record)), html("small", {}, about.filter(Boolean).join(" · "))],
      ...columns.map(([, cell]) => cell(site, record)),
    ];
  });
  return html("div", { class: "threats" }, smallTable([tr`Site`, ...columns.map(([heading]) => heading)], rows));
}

/** The model charges a slope's PLL to one facility on each side, so the others in its reach have none. */
const uncharged = (sites) =>
  sites.some((site) => site.list === "slopes" && !site.here) &&
  html(
    "p",
    { class: "note" },
    tr`A slope’s deaths are all counted at the one building or route where they are highest, so it may show 0 here.`,
  );

function threatPanels(facility, choose, section) {
  const threats = threatsTo(facility.row);
  const sites = threats.map((threat) => ({ ...threatSite(threat), here: threat.pll, risk: threat.individual_risk }));
  const from = (list) => sites.filter((site) => site.list === list);
  const hasRisks = sites.some((site) => site.risk > 0);
  const street = threats.map((threat) => inLanguage(threat, "place_name")).find(known);
  const totals = [
    [tr`Natural hillsides`, data.catchments && from("catchments")],
    [tr`Man-made slopes`, data.slopes && from("slopes")],
  ].map(([kind, own]) =>
    own ? [kind, whole(own.length), figure(sumOf(own, "here"))] : [kind, BLANK, tr`not assessed`],
  );
  if (facility.pll_outside_catchments > 0)
    totals.push([tr`Ground in no catchment`, BLANK, figure(facility.pll_outside_catchments)]);
  totals.push([html("strong", {}, tr`In all`), whole(sites.length), exactly(facility.pll, "pll")]);
  const resident =
    facility.individual_risk > 0 &&
    html(
      "p",
      {},
      html(
        "data",
        { value: facility.individual_risk, "data-total": "individual_risk" },
        tr`From all of them, someone on the ground floor has a yearly chance of death of ${oneIn(facility.individual_risk)}.`,
      ),
    );
  const wholeRoad =
    isRoute(facility) &&
    known(street) &&
    html(
      "p",
      {},
      tr`This is one piece of a route.`,
      " ",
      html("a", { class: "link", href: `#place=${encodeURIComponent(street)}` }, tr`See all of ${street}.`),
    );
  const columns = [
    [tr`Deaths a year`, (site) => figure(site.here)],
    hasRisks && [tr`Resident’s yearly risk`, (site) => oneIn(site.risk)],
  ];
  const notSummed = sumOf(sites, "risk") > 1.02 * facility.individual_risk;
  return [
    panel(
      tr`Its whole risk`,
      smallTable([tr`From`, tr`Sites`, tr`Deaths a year`], totals),
      resident,
      wholeRoad,
      section,
    ),
    panel(
      tr`What threatens it`,
      siteTable(sites, choose, columns.filter(Boolean)),
      uncharged(sites),
      notSummed &&
        html("p", { class: "note" }, tr`A resident’s risk is that of the worst spot, which not all of these reach.`),
    ),
  ];
}

function placeTotals(place, sites) {
  const rows = SITE_LISTS.map((list) => {
    const own = sites.filter((site) => site.list === list && known(site.pll));
    const kind = list === "slopes" ? tr`Man-made slopes` : tr`Natural hillsides`;
    if (!data[list]) return [kind, BLANK, tr`not assessed`];
    return [
      kind,
      html("data", { value: own.length, "data-count": list }, whole(own.length)),
      exactly(sumOf(own, "pll"), list),
    ];
  });
  const assessed = sites.filter((site) => known(site.pll));
  rows.push([html("strong", {}, tr`In all`), whole(assessed.length), exactly(sumOf(sites, "pll"), "sites")]);
  const unacceptable = sites.filter((site) => site.verdict === "unacceptable").length;
  const residents = place.facilities
    .map((row) => data.facilities.record(row))
    .filter((each) => each.individual_risk > 0);
  const overLimit = residents.filter((each) => each.individual_verdict === "above_existing_limit").length;
  const highest = residents.reduce((most, each) => Math.max(most, each.individual_risk), 0);
  const district = known(place.district) ? data.districts.record(place.district) : null;
  const wholeRun = SITE_LISTS.reduce((sum, list) => sum + (data[list] ? totalOf(list) : 0), 0);
  return [
    smallTable([tr`From`, tr`Sites`, tr`Deaths a year`], rows),
    paragraph(
      known(sites[0].here) &&
        tr`These sites bring ${figure(sumOf(sites, "here"))} deaths a year to this place, and the rest to others below them.`,
      wholeRun > 0 && tr`They hold ${percent(sumOf(sites, "pll") / wholeRun)} of all the risk in this report.`,
      config.is_part && tr`Only the sites in the area that was run are counted.`,
      tr`Sites screened as unacceptable: ${whole(unacceptable)}.`,
      assessed.length < sites.length &&
        tr`Slopes not assessed, and in no total: ${whole(sites.length - assessed.length)}.`,
    ),
    paragraph(
      district?.people_below > 0 && tr`Residents below a site: ${whole(district.people_below)}.`,
      district?.people_below_estimated > 0 &&
        tr`Of them, ${whole(district.people_below_estimated)} are estimated from floor areas.`,
      highest > 0 && tr`The most exposed resident has a yearly chance of death of ${oneIn(highest)}.`,
      highest > 0 && tr`Buildings over the limit: ${whole(overLimit)}.`,
    ),
  ];
}

function placeCard(place, choose) {
  const isNamed = known(place.sites[0]?.here);
  const sites = place.sites
    .map((site) => ({ ...site, pll: data[site.list].columns.pll?.[site.row], verdict: recordOf(site).verdict }))
    .sort((one, other) => (other.here ?? 0) - (one.here ?? 0) || (other.pll || 0) - (one.pll || 0));
  const pll = sumOf(sites, isNamed ? "here" : "pll");
  const title = place.isNearby ? tr`Within ${config.near_m} m of ${place.title}` : place.title;
  const isAssessed = sites.some((site) => known(site.pll));
  const toll = isAssessed && [
    html("strong", {}, sentenceCase(tollOf({ pll }))),
    pll > 0 && [" (", html("data", { value: pll, "data-total": "pll" }, tr`${figure(pll)} a year`), ")"],
  ];
  const listed = isNamed ? sites : sites.slice(0, DISTRICT_SITES);
  const columns = isNamed
    ? [
        [tr`Deaths a year here`, (site) => figure(site.here)],
        [tr`In all`, (site) => figure(site.pll)],
      ]
    : [[tr`Deaths a year`, (site) => figure(site.pll)]];
  const save = (rows, text, name) =>
    html("button", { type: "button", "data-export": name, click: () => exportSites(rows, place.title) }, text);
  const buttons = html(
    "p",
    { class: "exports screen-only" },
    sites.length > DISTRICT_SITES && save(sites.slice(0, DISTRICT_SITES), tr`Export the top ten`, "top"),
    save(sites, tr`Export all ${whole(sites.length)}`, "all"),
  );
  const body = sites.length
    ? [
        panel(tr`Its whole risk`, placeTotals(place, sites), buttons),
        panel(
          isNamed ? tr`What threatens it` : tr`Its worst sites`,
          siteTable(listed, choose, columns),
          isNamed && uncharged(sites),
        ),
      ]
    : paragraph(tr`No ranked site is here. That does not show that the place is safe, or that it was assessed.`);
  return html(
    "article",
    { class: "card" },
    html("div", { class: "card-head" }, html("h3", {}, title), html("p", { class: "toll" }, toll)),
    html(
      "div",
      { class: "card-place" },
      html("p", { class: "quiet" }, known(place.district) && tr`District`),
      cardLinks(place.link),
    ),
    html("div", { class: "card-body" }, panel(tr`Where`, placeMap(place.box, { place, sites })), body, roadPanel(place.title)),
  );
}
