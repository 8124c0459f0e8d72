// Shows what judgements.py decided about a site.
/* global translated, tr, siteLink */
/* exported said, classOf, closingPanels, stepOfWorst, unacceptableAmong, borrowedVerdict */

const inWords = (lines) => lines.split("\n").filter(Boolean).map(translated);
const STYLES = { figure, large, money, percent, whole, rough: (value) => figure(value, 2), year: String };
STYLES.text = String;
STYLES.one_in = oneIn;
STYLES.label = label;
STYLES.standard = (value) => label(value, "standard");
STYLES.wait = (perYear) => large(1 / perYear);
STYLES.list = (lines) => inWords(lines).join(", ");

/** A site's sentences on one topic, with its figures in them. */
const said = (site, topic) =>
  inWords(site[topic]).map((text) => text.replace(/\{(\w+):(\w+)\}/g, (_, field, style) => STYLES[style](site[field])));

/** What a site is. A building's or route's class is marked if it was assumed. */
const classOf = (list, site) => (site.class_assumed === 1 ? tr`${kindOf(list, site)} (assumed)` : kindOf(list, site));

/** A list's note that a catchment's verdict is not its own. */
const borrowedVerdict = ({ list, row }) => data[list].columns.unit?.[row] && html("small", {}, tr`as its unit`);

const stepOf = (site) => ["next_step", "works"].map((topic) => paragraph(...said(site, topic)));

function stepPanel(...children) {
  const made = panel(tr`The next step`, children);
  made.classList.add("next-step");
  return made;
}

/** The end of a catchment's or a slope's card. */
function closingPanels(site) {
  const checks = said(site, "on_site").map((check) => html("li", {}, check));
  return [panel(tr`What to check on site`, html("ul", {}, checks)), stepPanel(stepOf(site))];
}

/** The end of the card of a building, road or place: its `own` sentences, then the step at its `worst` site, if any. */
function stepOfWorst(worst, choose, own = []) {
  const none = tr`No ranked site accounts for a risk here. If steep ground is near, ask a geotechnical engineer to look.`;
  if (!worst) return stepPanel(paragraph(...own, none));
  const site = data[worst.list].record(worst.row);
  const [before, after] = tr`Start with ${"\n"}, which matters most here. For that site:`.split("\n");
  const link = siteLink(worst, choose, site.map_label ?? site.id);
  return stepPanel(paragraph(...own), html("p", {}, before, link, after), stepOf(site));
}

/** How many of `sites` are screened as unacceptable, by kind. The catchments of all districts add up to the run's. */
function unacceptableAmong(sites) {
  const over = (list) => sites.filter((site) => site.list === list && data[list].columns.verdict?.[site.row] === "unacceptable");
  const catchments = over("catchments");
  const units = new Set(catchments.map((site) => data.catchments.columns.unit_id[site.row]));
  return [
    data.catchments && tr`Catchments whose assessment unit is screened as unacceptable: ${whole(catchments.length)}.`,
    units.size > 0 && tr`Those units, which may reach beyond this place: ${whole(units.size)}.`,
    data.slopes && tr`Slopes screened as unacceptable: ${whole(over("slopes").length)}.`,
  ];
}
