// The pictures, tables and sentences that the cards share.

const LISTED_EXPOSURES = 4;
const FEWEST_TO_COMPARE = 5;

const panel = (heading, ...children) =>
  children.flat(Infinity).some(Boolean) && html("div", { class: "panel" }, html("h4", {}, heading), children);
const paragraph = (...sentences) =>
  sentences.some(Boolean) && html("p", {}, sentences.filter(Boolean).join(isChinese ? "" : " "));

function smallTable(headings, rows) {
  const cell = (tag) => (content, index) => html(tag, { class: index ? "number" : null }, content);
  return html(
    "table",
    {},
    html("thead", {}, html("tr", {}, headings.map(cell("th")))),
    html(
      "tbody",
      {},
      rows.map((row) => html("tr", {}, row.map(cell("td")))),
    ),
  );
}

/** A card's map, with `sites` in colour. It may mark a `chosen` record or a `place`, and `overlay` may paint on it. */
function placeMap(box, { sites, chosen, place, overlay }, leastM = 200) {
  if (!box) return null;
  const list = mainList();
  const shown = new Uint8Array(data[list].length);
  for (const site of sites) shown[rowIn(list, site)] = 1;
  const canvas = html("canvas", { role: "img", "aria-label": tr`Map of the site`, "data-sites": sites.length });
  const isTall = place || (!overlay && chosen.list === "facilities");
  const view = View.around(box, CARD_PICTURE[0], CARD_PICTURE[isTall ? 0 : 1], leastM);
  if (isTall) canvas.style.aspectRatio = 1;
  const paint = () => {
    paintMap(canvas, view, { list, shown, chosen, place, bare: true }, 2);
    overlay?.(canvas.getContext("2d"), view);
  };
  const missing = reliefFor(view).filter((image) => !image.picture);
  paint();
  if (missing.length) Promise.all(missing.map(loadRelief)).then(paint);
  return canvas;
}

function smallMap(list, row) {
  const chosen = { list, row };
  const sites = list === "facilities" ? threatsTo(row).map(threatSite) : [chosen];
  return placeMap(siteBox(list, row), { sites, chosen }, list === "slopes" ? 130 : 200);
}

function siteCurve(list, site) {
  const steps = data[`fn_${list}`]?.where("site", site.row) ?? [];
  if (!steps.length) return null;
  const toeScale = Math.max((site.unit_toe_m || site.length_m || 0) / config.criteria.toe_length_m, 1);
  const series = [{ x: steps.map((step) => step.n_to), y: steps.map((step) => step.frequency) }];
  const ratio = site.fn_limit_ratio;
  const reading =
    ratio >= 1 ? tr`${figure(ratio, 2)} times the unacceptable line` : tr`${percent(ratio)} of the unacceptable line`;
  const together = site.unit && tr`The curve is that of its assessment unit.`;
  const notes = [together, tr`At its worst the curve is at ${reading}.`];
  return [
    drawChart({ kind: "fn", toeScale, series }, ...CARD_PICTURE),
    html("p", { class: "note" }, notes.filter(Boolean).join(" ")),
  ];
}

function exposureTable(exposures, pll, choose) {
  if (!exposures.length) return paragraph(tr`No building or route is in its path.`);
  const rows = exposures.slice(0, LISTED_EXPOSURES).map((exposure) => {
    const site = data.facilities.record(exposure.facility);
    const link = siteLink({ list: "facilities", row: site.row }, choose, facilityName(site));
    const street = threatsTo(site.row).find((each) => !each.is_slope && each.site === exposure.catchment);
    const at = inLanguage(street, "place_name");
    const lacksEnglish = !isChinese && /\p{Script=Han}/u.test(at);
    const about = known(site.name) ? site.id : lacksEnglish ? (site.place ?? at) : at;
    return [
      [link, html("small", {}, [classOf("facilities", site), about].filter(Boolean).join(" · "))],
      whole(exposure.zone),
      percent(exposure.pll / pll),
    ];
  });
  const rest = exposures.slice(LISTED_EXPOSURES);
  if (rest.length)
    rows.push([tr`${whole(rest.length)} more`, "", percent(rest.reduce((sum, each) => sum + each.pll, 0) / pll)]);
  const headings = [tr`Building or route`, tr`Zone`, tr`Share`];
  const withoutZone = (cells) => cells.toSpliced(1, 1);
  if (!config.uses_zones) return smallTable(withoutZone(headings), rows.map(withoutZone));
  return [
    smallTable(headings, rows),
    html("p", { class: "note" }, tr`Zone 1 is the most exposed, and 8 the least.`),
  ];
}

/** The PLL is how often a site fails times what a failure does, so each is set beside that of the median site at risk. */
function whyItRanks(list, site, column, noun) {
  const table = data[list],
    { pll, [column]: perYear } = table.columns;
  if (!(site.pll > 0)) return paragraph(tr`The model finds no risk to life here.`);
  const atRisk = (table.atRisk ??= everyRow(table).filter((row) => pll[row] > 0));
  const median = (of) => Float64Array.from(atRisk, of).sort()[atRisk.length >> 1];
  table.typical ??= { perYear: median((row) => perYear[row]), deaths: median((row) => pll[row] / perYear[row]) };
  const times = (ratio, word) => {
    if (ratio > 0.8 && ratio < 1.25) return tr`about as ${word}`;
    return ratio > 1 ? tr`${large(ratio)} times as ${word}` : tr`${percent(ratio)} as ${word}`;
  };
  const deaths = site.pll / site[column];
  const frequent = times(site[column] / table.typical.perYear, tr`frequent`);
  const deadly = times(deaths / table.typical.deaths, tr`deadly`);
  return paragraph(
    tr`The model gives ${often(site[column], noun)}, and the tables give ${deathCount(deaths)} from each on average.`,
    atRisk.length >= FEWEST_TO_COMPARE &&
      (list === "slopes"
        ? tr`Beside a typical slope at risk, its failures are ${frequent} and ${deadly}.`
        : tr`Beside a typical catchment at risk, its landslides are ${frequent} and ${deadly}.`),
    tr`It holds ${percent(site.pll / totalOf(list))} of the risk from all ${LISTS[list].plural}.`,
  );
}

const whatIsAssumed = (site) => ["assumed", "method"].map((topic) => paragraph(...said(site, topic)));

/** The range of ranks on a logarithmic line from the first rank to the last. */
function rankRange(site, count) {
  const left = (rank) => 10 + (340 * Math.log(rank)) / Math.log(Math.max(count, 2));
  const ticks = range(0, Math.floor(Math.log10(count)) + 1).map((power) => 10 ** power);
  return svg(
    "svg",
    { viewBox: "0 0 372 42", "aria-hidden": true },
    svg("line", { x1: 10, x2: 350, y1: 10, y2: 10, stroke: "#aab3bd" }),
    svg("line", {
      x1: left(site.rank_best),
      x2: left(site.rank_worst),
      y1: 10,
      y2: 10,
      stroke: "#8fb9db",
      "stroke-width": 10,
      "stroke-linecap": "round",
    }),
    svg("circle", { cx: left(site.rank), cy: 10, r: 4.5, fill: INK }),
    ticks.map((rank) =>
      svg(
        "text",
        { x: left(rank), y: 31, "text-anchor": rank > 1 ? "middle" : "start" },
        rank > 1 ? whole(rank) : tr`Rank 1`,
      ),
    ),
  );
}
