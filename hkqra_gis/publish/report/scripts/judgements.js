// Shows what judgements.py decided about a site.
/* global translated */
/* exported said */

const inWords = (lines) => lines.split("\n").filter(Boolean).map(translated);
const STYLES = { figure, large, money, percent, whole, rough: (value) => figure(value, 2), year: String };
STYLES.text = String;
STYLES.wait = (perYear) => large(1 / perYear);
STYLES.list = (lines) => inWords(lines).join(", ");

/** A site's sentences on one topic, with its figures in them. */
const said = (site, topic) =>
  inWords(site[topic]).map((text) => text.replace(/\{(\w+):(\w+)\}/g, (_, field, style) => STYLES[style](site[field])));
