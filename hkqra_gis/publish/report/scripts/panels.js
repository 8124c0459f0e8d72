// The pictures, tables and sentences that the cards share.

const LISTED_EXPOSURES = 4;
const FEWEST_TO_COMPARE = 5;

const panel = (heading, ...children) =>
  children.flat(Infinity).some(Boolean) && html("div", { class: "panel" }, html("h4", {}, heading), children);
const paragraph = (...sentences) => sentences.some(Boolean) && html("p", {}, sentences.filter(Boolean).join(" "));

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
  const toeScale = Math.max((site.unit_toe_m || site.length_m || 0) / config.criteria.toe_length_m, 1);
  const series = [{ x: steps.map((step) => step.n_to), y: steps.map((step) => step.frequency) }];
  const ratio = site.fn_limit_ratio;
  const reading =
    ratio >= 1 ? `${figure(ratio, 2)} times the unacceptable line` : `${percent(ratio)} of the unacceptable line`;
  const together =
    site.unit_catchments > 1 &&
    `The curve is that of assessment unit ${site.unit_id}: ${whole(site.unit_catchments)} neighbouring catchments, ` +
      `of whose risk this one brings ${percent(site.unit_share)}.`;
  const otherBand =
    known(site.pll_other_band) &&
    `The measured height is near a limit in the tables. Across it, the risk is ${figure(site.pll_other_band, 2)} deaths a year.`;
  const notes = [together, `At its worst the curve is at ${reading}.`, otherBand];
  return [
    drawChart({ kind: "fn", toeScale, series }, ...CARD_PICTURE),
    html("p", { class: "note" }, notes.filter(Boolean).join(" ")),
  ];
}

/** The exposures of a catchment or of a facility, each named by its other end, which is in the list `other`. */
function exposureTable(exposures, other, pll, choose) {
  if (!exposures.length) return paragraph("No building or route is in its path.");
  const rows = exposures.slice(0, LISTED_EXPOSURES).map((exposure) => {
    const site = data[other].record(other === "facilities" ? exposure.facility : exposure.catchment);
    const link = html(
      "button",
      { type: "button", class: "link", click: () => choose(other, site.row) },
      nameOf(other, site),
    );
    return [
      [link, html("small", {}, [kindOf(other, site), known(site.name) && site.id].filter(Boolean).join(" · "))],
      whole(exposure.zone),
      percent(exposure.pll / pll),
    ];
  });
  const rest = exposures.slice(LISTED_EXPOSURES);
  if (rest.length)
    rows.push([`${whole(rest.length)} more`, "", percent(rest.reduce((sum, each) => sum + each.pll, 0) / pll)]);
  return [
    smallTable([LISTS[other].noun, "Zone", "Share"], rows),
    html("p", { class: "note" }, "Zone 1 is the most exposed, and 8 the least."),
  ];
}

/** The PLL is how often a site fails times what a failure does, so each is set beside that of the median site at risk. */
function whyItRanks(list, site, column, noun) {
  const table = data[list],
    { pll, [column]: perYear } = table.columns;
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
    known(site.icaf_hkd) &&
      `Works at ${money(site.cost_used_hkd)} would cost ${money(site.icaf_hkd)} for each life saved,`,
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
        rank > 1 ? whole(rank) : "Rank 1",
      ),
    ),
  );
}
