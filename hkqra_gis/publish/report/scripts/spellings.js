// The ways in which one name or position may be written. spellings.py does the same, and supplies the tables.
/* exported wordsOf, searchKey, roadOf, readings, phraseTest, positionIn */

const { patterns: SPELLING } = config.spellings;
const inFull = new Map(Object.entries(config.spellings.in_full));
const [otherForms, simplifiedForms] = config.spellings.characters.map((text) => [...text]);
const simplified = new Map(otherForms.map((form, index) => [form, simplifiedForms[index]]));
const APOSTROPHE = new RegExp(SPELLING.apostrophe, "gu");
const ENDING = new RegExp(SPELLING.ending, "u");
const SECTIONS = ["section", "section_zh", "section_unmarked_zh"].map((name) => new RegExp(SPELLING[name], "iu"));

/** A text's words: in lower case, in simplified characters, and with short forms written out. */
function wordsOf(text) {
  const plain = folded(text)
    .replace(/[\u3400-\u9fff]/g, (form) => simplified.get(form) ?? form)
    .replace(APOSTROPHE, "");
  return (plain.match(/[\p{L}\p{N}]+|&/gu) ?? []).map((word) => inFull.get(word) ?? word);
}

/** What two spellings of one name have in common. Spaces count only between numbers. */
function searchKey(name) {
  const key = wordsOf(name)
    .join(" ")
    .replace(/(?<![0-9]) | (?![0-9])/g, "");
  return key.replace(ENDING, "") || name.trim();
}

/** The road of which `name` is a section, if it is one. */
const roadOf = (name) => SECTIONS.map((pattern) => pattern.exec(name)?.[1]).find(Boolean);

/** What a text may mean, the likeliest first: [the key of a name, that of the district it is in or null]. */
function readings(typed, districtKeys) {
  const keysOf = (text) => [text, text.trim().replace(new RegExp(SPELLING.relation, "giu"), "")].map(searchKey);
  const parts = typed.trim().split(new RegExp(SPELLING.comma, "u"));
  const found = [];
  for (const [district, rest] of [
    [searchKey(parts.at(-1)), parts.slice(0, -1)],
    [searchKey(parts[0]), parts.slice(1)],
  ]) {
    if (rest.length && districtKeys.includes(district))
      found.push(...keysOf(rest.join(", ")).map((key) => [key, district]));
  }
  found.push(...keysOf(typed).map((key) => [key, null]));
  for (const key of keysOf(typed)) {
    for (const each of districtKeys.filter((each) => key.endsWith(each)))
      found.push([key.slice(0, -each.length), each]);
    for (const each of districtKeys.filter((each) => key.startsWith(each)))
      found.push([key.slice(each.length).replace(/^[区區]/, ""), each]);
  }
  return found;
}

/** A test of whether spaced words hold these `words`, whole and together. The last may be only `begun`. */
function phraseTest(words, begun = false) {
  const pattern = new RegExp(`(?<![a-z0-9不])${words.join(" ")}${begun ? "" : "(?![a-z0-9])"}`, "u");
  return (text) => pattern.test(text);
}

/** Minutes and seconds added to their degrees; null if they cannot be such. */
function sexagesimal(parts) {
  const [degrees, ...rest] = parts.map(Number);
  const isBroken = parts.slice(0, -1).some((part) => part.includes(".")) || rest.some((each) => each < 0 || each >= 60);
  if (rest.length > 2 || isBroken || (rest.length && Math.abs(degrees) > 180)) return null;
  const size = rest.reduce((sum, each, place) => sum + each / 60 ** (place + 1), Math.abs(degrees));
  return parts[0].startsWith("-") ? -size : size;
}

/** A position as easting and northing, or as longitude and latitude; null if the text is none. */
function positionIn(typed) {
  const text = config.spellings.position_steps.reduce(
    (done, [pattern, replacement]) => done.replace(new RegExp(pattern, "g"), replacement),
    typed.normalize("NFKC").toUpperCase(),
  );
  const tokens = text.split(/\s+/).filter(Boolean);
  const isNumber = (token) => new RegExp(`^${config.spellings.number}$`).test(token);
  if (!tokens.every((token) => isNumber(token) || /^[NSEW]$/.test(token))) return null;
  const shape = tokens.map((token) => (isNumber(token) ? "0" : token)).join("");
  const numbers = tokens.filter(isNumber);
  const letters = shape.replaceAll("0", "");
  const runs = shape.match(/0+/g);
  if (!new RegExp(SPELLING.position).test(shape) || (runs.length === 1 && numbers.length % 2)) return null;
  const count = runs.length === 2 ? runs[0].length : numbers.length / 2;
  const sizes = [numbers.slice(0, count), numbers.slice(count)].map(sexagesimal);
  const marks = /^0+[NSEW]$/.test(shape) ? letters.padStart(2) : letters.padEnd(2);
  if (sizes.includes(null) || /[NS]{2}|[EW]{2}/.test(marks)) return null;
  const [first, second] = sizes.map((size, index) => ("SW".includes(marks[index]) ? -Math.abs(size) : size));
  const isLatitude = Math.abs(first) <= 90 && Math.abs(second) <= 180;
  const isNorthFirst = letters ? "NS".includes(marks[0]) || "EW".includes(marks[1]) : isLatitude;
  return isNorthFirst ? [second, first] : [first, second];
}
