// All of a place's risk: the card of a district, road or point, and the threats on the card of a building.
/* global inLanguage, tr, roadPanel, SITE_LISTS, threatsTo, threatSite, sumOf, exportSites, linkTo */
/* global placeLink, searchKey, roadOf, sitePlace, stepOfWorst, stepPanel, unacceptableAmong */
/* exported cardOf, threatPanels, cardLinks, siteLink, linkProposedCards */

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
    history.replaceState(history.state, "", link);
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
      html("a", { class: "link", href: placeLink(street) }, tr`See all of ${street}.`),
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
      paragraph(config.is_part && tr`Only the sites in the area that was run are counted.`),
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

/** A place's one total, by where it comes from and, for a road, by what it falls on. */
function totalTables(place, sites) {
  const share = place.threats ? "here" : "pll";
  const rows = SITE_LISTS.map((list) => {
    const own = sites.filter((site) => site.list === list && known(site.pll));
    const kind = list === "slopes" ? tr`Man-made slopes` : tr`Natural hillsides`;
    if (!data[list]) return [kind, BLANK, tr`not assessed`];
    return [
      kind,
      html("data", { value: own.length, "data-count": list }, whole(own.length)),
      exactly(sumOf(own, share), list),
    ];
  });
  const unplaced = sumOf(place.threats?.filter((threat) => !known(threat.site)) ?? [], "pll");
  if (unplaced > 0) rows.push([tr`Ground in no catchment`, BLANK, figure(unplaced)]);
  const count = sites.filter((site) => known(site.pll)).length;
  rows.push([html("strong", {}, tr`In all`), whole(count), exactly(place.pll, "sites")]);
  const from = smallTable([tr`From`, tr`Sites`, tr`Deaths a year`], rows);
  if (!place.threats) return from;
  const isOnRoute = (threat) => threat.facility >= 0 && isRoute(data.facilities.record(threat.facility));
  const onRoutes = place.threats.filter(isOnRoute);
  const onBuildings = place.threats.filter((threat) => !isOnRoute(threat));
  const parts = [
    [tr`The road or railway itself`, exactly(sumOf(onRoutes, "pll"), "routes")],
    [tr`Buildings`, exactly(sumOf(onBuildings, "pll"), "buildings")],
  ];
  return [
    smallTable([tr`Falls on`, tr`Deaths a year`], parts),
    !onRoutes.length &&
      html(
        "p",
        { class: "note" },
        tr`No route of this name is among those threatened. A road that was not given as a route has no risk counted.`,
      ),
    from,
  ];
}

/** The names that a road's total takes in, if there are several. */
function sectionLinks(place) {
  const sections = new Map();
  for (const threat of place.threats ?? []) {
    const name = inLanguage(threat, "place_name");
    if (!known(name)) continue;
    if (!sections.has(searchKey(name))) sections.set(searchKey(name), { name, pll: 0 });
    sections.get(searchKey(name)).pll += threat.pll || 0;
  }
  const rows = [...sections.values()]
    .sort(byFallingRisk)
    .map(({ name, pll }) => [
      roadOf(name) ? html("a", { class: "link", href: placeLink(name) }, name) : name,
      figure(pll),
    ]);
  return rows.length > 1 && html("div", { class: "sections" }, smallTable([tr`Its sections`, tr`Deaths a year`], rows));
}

function placeTotals(place, sites) {
  const assessed = sites.filter((site) => known(site.pll));
  const residents = place.facilities
    .map((row) => data.facilities.record(row))
    .filter((each) => each.individual_risk > 0);
  const overLimit = residents.filter((each) => each.individual_verdict === "above_existing_limit").length;
  const highest = residents.reduce((most, each) => Math.max(most, each.individual_risk), 0);
  const district = known(place.district) ? data.districts.record(place.district) : null;
  const wholeRun = SITE_LISTS.reduce((sum, list) => sum + (data[list] ? totalOf(list) : 0), 0);
  return [
    totalTables(place, sites),
    paragraph(
      wholeRun > 0 && tr`That is ${percent(place.pll / wholeRun)} of all the risk in this report.`,
      config.is_part && tr`Only the sites in the area that was run are counted.`,
      ...unacceptableAmong(sites),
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
    .map((site) => ({ ...site, pll: data[site.list].columns.pll?.[site.row] }))
    .sort((one, other) => (isNamed ? 0 : (other.pll || 0) - (one.pll || 0)));
  const { pll } = place;
  const hasTotal = known(pll) && (pll > 0 || sites.some((site) => known(site.pll)));
  const toll = hasTotal && [
    html("strong", {}, sentenceCase(tollOf({ pll }))),
    pll > 0 && [" (", html("data", { value: pll, "data-total": "pll" }, tr`${figure(pll)} a year`), ") "],
    pll > 0 && tr`by the published tables.`,
  ];
  const listed = isNamed || place.isGround ? sites : sites.slice(0, DISTRICT_SITES);
  const column = isNamed
    ? [tr`Deaths a year here`, (site) => figure(site.here)]
    : [hasTotal ? tr`Deaths a year` : tr`The site’s own deaths a year`, (site) => figure(site.pll)];
  const save = (rows, text, name) =>
    html("button", { type: "button", "data-export": name, click: () => exportSites(rows, place.title) }, text);
  const buttons = html(
    "p",
    { class: "exports screen-only" },
    sites.length > DISTRICT_SITES && save(sites.slice(0, DISTRICT_SITES), tr`Export the top ten`, "top"),
    sites.length > 0 && save(sites, tr`Export all ${whole(sites.length)}`, "all"),
  );
  const listHeading = isNamed ? tr`What threatens it` : place.isGround ? tr`What may reach it` : tr`Its worst sites`;
  const body = [
    hasTotal && panel(tr`Its whole risk`, placeTotals(place, sites), buttons, sectionLinks(place)),
    sites.length > 0 &&
      panel(listHeading, siteTable(listed, choose, [column]), isNamed && uncharged(sites), !hasTotal && buttons),
    !sites.length &&
      !hasTotal &&
      paragraph(tr`No ranked site is here. That does not show that the place is safe, or that it was assessed.`),
  ];
  return html(
    "article",
    { class: "card" },
    html("div", { class: "card-head" }, html("h3", {}, place.title), html("p", { class: "toll" }, toll)),
    html(
      "div",
      { class: "card-place" },
      html("p", { class: "quiet" }, known(place.district) && tr`District`),
      cardLinks(place.link),
    ),
    html(
      "div",
      { class: "card-body" },
      panel(tr`Where`, placeMap(place.box, { place, sites })),
      body,
      !place.isOutside && roadPanel(place.title),
      place.isOutside
        ? stepPanel(paragraph(tr`Run an area that holds it and the hills above it.`))
        : stepOfWorst(sites[0], choose),
    ),
  );
}

const proposedArticle = (link) =>
  [...document.querySelectorAll("#proposed .card")].find(
    (card) => decodeURIComponent(`#${card.id}`) === decodeURIComponent(link),
  );

function linkProposedCards() {
  for (const card of document.querySelectorAll("#proposed .card[id]"))
    card.querySelector(".card-place").append(cardLinks(`#${card.id}`));
}

/** A copy of a proposed site's card. Only the worst of very many sites have one to copy. */
function proposedCard(place) {
  const original = proposedArticle(place.link);
  if (original) {
    const card = original.cloneNode(true);
    card.removeAttribute("id");
    card.querySelector(".card-links").replaceWith(cardLinks(place.link));
    const pictures = original.querySelectorAll("canvas");
    card
      .querySelectorAll("canvas")
      .forEach((canvas, index) => canvas.getContext("2d").drawImage(pictures[index], 0, 0));
    return card;
  }
  const risk = place.proposed.individual_risk;
  const toll = known(risk) ? tr`A resident’s yearly chance of death: up to ${oneIn(risk)}` : tr`Not assessed`;
  return html(
    "article",
    { class: "card" },
    html(
      "div",
      { class: "card-head" },
      html("h3", {}, place.title),
      html("p", { class: "toll" }, html("strong", {}, toll)),
    ),
    html("div", { class: "card-place" }, html("p", {}, tr`The rest is in proposed_sites.csv.`), cardLinks(place.link)),
    html("div", { class: "card-body" }, panel(tr`Where`, placeMap(place.box, { place, sites: [] }))),
  );
}

/** The card of a place or, given its list and row, of one record. What must be read first is put first. */
function cardOf(given, choose) {
  const place = given.list ? sitePlace(given) : given;
  if (place.proposed) return proposedCard(place);
  const card = place.card ? drawCard(place.card.list, place.card.row, choose) : placeCard(place, choose);
  const [link, name] = place.wider ?? [];
  const notes = paragraph(...place.notes);
  if (notes) {
    notes.className = "place-notes";
    if (link) notes.append(" ", html("a", { class: "link", href: link }, tr`See all of ${name}.`));
    card.querySelector(".card-head").after(notes);
  }
  if (place.isOutside) {
    card.querySelector(".toll").remove();
    card.prepend(html("p", { class: "toll" }, html("strong", {}, tr`Not assessed in this run.`)));
  }
  return card;
}
