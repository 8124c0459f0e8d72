// Words that are no one place. A type, standard, verdict, district or map sheet picks its sites exactly.
// Any other word only matches names and ids loosely, and what it finds has no total.
/* global tr, SITE_LISTS, siteAt, wordsOf, searchKey, phraseTest, names, districtRows, placeLink */
/* exported wordListing, looseNote */

const MOST_OFFERED = 12;
const NAMING = ["id", "name", "name_zh", "district", "district_zh", "map_sheet", "toe_facility", "crest_facility"];
const spacedTexts = new Map();

function spaced(text) {
  return spacedTexts.get(text) ?? spacedTexts.set(text, wordsOf(text).join(" ")).get(text);
}

/** For each row, the words of its `classes`, and those of its `names`. A site is found by what it threatens too. */
function searchTexts(list) {
  const { columns, length } = data[list];
  const classes = range(0, length).map((row) => (known(columns.pll?.[row]) ? "" : spaced(tr`not assessed`)));
  for (const name of [LISTS[list].kind, LISTS[list].verdict, "standard", "maintained_by"]) {
    columns[name]?.forEach((value, row) => {
      if (known(value)) classes[row] += `\n${spaced(label(value, name))}${value === "alarp" ? " alarp" : ""}`;
    });
  }
  const own = new Array(length).fill("");
  const add = (row, text) => known(text) && row >= 0 && (own[row] += `\n${spaced(text)}`);
  for (const name of NAMING) columns[name]?.forEach((text, row) => add(row, text));
  const { is_slope: isSlope, site, facility, place_name: name, place_name_zh: nameZh } = data.threats.columns;
  for (const i of everyRow(data.threats)) {
    const row = list === "facilities" ? facility[i] : SITE_LISTS[isSlope[i]] === list ? site[i] : -1;
    for (const text of [data.facilities?.columns.id[facility[i]], name?.[i], nameZh?.[i]]) add(row, text);
  }
  return { classes, names: own };
}

/** The words of every label that a list's sites could have, whether or not any has it in this run. */
function classWords(list) {
  const lists = list === "sites" ? SITE_LISTS : [list];
  const kinds = lists.flatMap((each) => [
    LISTS[each].kind,
    LISTS[each].verdict,
    ...(each === "slopes" ? ["standard", "maintained_by"] : []),
  ]);
  const valuesOf = (kind) => [...Object.keys(config.labels[kind] ?? {}), ...new Set(data.slopes?.columns[kind])];
  const labels = kinds.flatMap((kind) =>
    valuesOf(kind)
      .filter(known)
      .map((value) => label(value, kind)),
  );
  return [...labels, "alarp", tr`not assessed`].map(spaced).join("\n");
}

/** What a list shows of `typed` within a `district`, if one is chosen: the rows that it `matches`, and if `isLoose`. */
function wordListing(list, typed, district) {
  const words = wordsOf(typed);
  const rows = everyRow(data[list]);
  const sites = rows.map((row) => siteAt(list, row));
  const holding = (part, test) =>
    sites.map((site) => test((data[site.list].searchTexts ??= searchTexts(site.list))[part][site.row]));
  const both = (one, other) => one.map((flag, row) => flag && other[row]);
  const inDistrict = (row) => {
    const own = new Set(districtRows(list, row));
    return rows.map((each) => own.has(each));
  };
  const listing = (matches, isLoose) => ({
    matches: known(district) ? both(matches, inDistrict(district)) : matches,
    isLoose,
    hasTotal: !isLoose,
  });
  if (!words.length)
    return listing(
      rows.map(() => false),
      true,
    );

  const vocabulary = classWords(list);
  const isClass = (word) => word.length > 1 && phraseTest([word])(vocabulary);
  const rest = words.filter((word) => !isClass(word));
  const tests = words.filter(isClass).map((word) => phraseTest([word]));
  const ofClass = holding("classes", (text) => tests.every((test) => test(text)));
  if (!rest.length) return listing(ofClass, false);

  const key = searchKey(rest.join(" "));
  const [written] = names().get(key)?.rows.districts ?? [];
  const onSheet = sites.map(
    ({ list: own, row }) => spaced(data[own].columns.map_sheet?.[row] ?? "") === rest.join(" "),
  );
  const asWritten = holding("names", phraseTest(words));
  if (onSheet.includes(true)) return listing(both(ofClass, onSheet), false);
  if (asWritten.includes(true)) return listing(asWritten, true);
  if (known(written)) return listing(both(ofClass, inDistrict(written)), false);
  const ofRest = both(ofClass, holding("names", phraseTest(rest)));
  return listing(ofRest.includes(true) ? ofRest : holding("names", phraseTest(words, true)), true);
}

/** The names that hold the words that were typed, those with the most threats first. */
function namesHolding(typed) {
  const words = wordsOf(typed);
  if (!words.length) return [];
  const holding = (test) => [...names().values()].filter((entry) => test(spaced(entry.name)));
  const whole = holding(phraseTest(words));
  return (whole.length ? whole : holding(phraseTest(words, true)))
    .sort((one, other) => (other.rows.threats?.size ?? 0) - (one.rows.threats?.size ?? 0))
    .slice(0, MOST_OFFERED)
    .map((entry) => entry.name);
}

/** Says that a match is loose, and offers the whole names that may have been meant. */
function looseNote(typed, count) {
  const links = namesHolding(typed).map((name) => html("a", { class: "link", href: placeLink(name) }, name));
  return [
    html("strong", {}, tr`No place in this report is named “${typed.trim()}”.`),
    config.is_part && tr`A place outside the area that was run is not assessed in this run.`,
    count > 0 && tr`The list holds only loose matches, so it has no total.`,
    links.length > 0 && tr`Did you mean:`,
    ...links.flatMap((link, index) => (index ? ["·", link] : [link])),
  ];
}
