// Words, numbers and elements. Numbers follow words.py. Text is only ever added as text, never as markup.

const byId = (id) => document.getElementById(id);
const config = JSON.parse(byId("config").textContent);
const BLANK = "–";
const INK = "#1b2430";

const known = (value) => value !== null && value !== undefined && !Number.isNaN(value);
const orBlank =
  (write) =>
  (value, ...rest) =>
    known(value) ? write(value, ...rest) : BLANK;
const raised = (power) => String(power).replace(/./g, (sign) => "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"["-0123456789".indexOf(sign)]);
const grouped = new Intl.NumberFormat("en", { maximumFractionDigits: 10 });

const figure = orBlank((value, digits = 3) => {
  const rounded = Number(value.toPrecision(digits));
  if (rounded === 0 || Math.abs(rounded) >= 1e-6) return grouped.format(rounded);
  const [mantissa, power] = rounded.toExponential().split("e");
  return `${mantissa}×10${raised(power)}`;
});

const large = orBlank((value, digits = 2) => {
  const rounded = Number(value.toPrecision(digits));
  const [size, word] = config.large_units[isChinese ? 1 : 0].find(([s]) => rounded >= s) ?? [1, ""];
  return figure(rounded / size, digits) + word;
});

const whole = orBlank((value) => grouped.format(Math.round(value)));
const money = orBlank((hkd) => tr`HK$${large(hkd, 3)}`);
const oneIn = orBlank((chance) => (chance > 0 ? tr`1 in ${large(1 / chance)}` : tr`none`));
const label = orBlank((value, kind) =>
  translated(config.labels[kind]?.[value] ?? sentenceCase(value.replaceAll("_", " "))),
);
const sentenceCase = (text) => text.charAt(0).toUpperCase() + text.slice(1);
const deathCount = (number) => (figure(number, 2) === "1" ? tr`1 death` : tr`${figure(number, 2)} deaths`);

const percent = orBlank((share) => {
  if (share > 0 && share < 0.005) return "<1%";
  return share >= 0.995 && share < 1 - 1e-6 ? ">99%" : `${Math.round(share * 100)}%`;
});

/** How often something happens: a yearly count or, if that is well under one, the wait for one. */
function often(perYear, noun) {
  const [years, count] = [large(1 / perYear), figure(perYear, 2)];
  const [rarely, once, more] = {
    death: [tr`one death every ${years} years`, tr`one death a year`, tr`${count} deaths a year`],
    landslide: [tr`one landslide every ${years} years`, tr`one landslide a year`, tr`${count} landslides a year`],
    failure: [tr`one failure every ${years} years`, tr`one failure a year`, tr`${count} failures a year`],
  }[noun];
  return perYear < 0.5 ? rarely : count === "1" ? once : more;
}

/** Children that are false, null or empty are left out, so that they can be written `condition && child`. */
function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else if (known(value)) node.setAttribute(name, value);
  }
  node.append(...children.flat(Infinity).filter(Boolean));
  return node;
}

const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const badge = (value, kind) => known(value) && html("span", { class: `badge ${value}` }, label(value, kind));
const pointList = (points) => points.map(([x, y]) => `${x.toFixed(1)},${y.toFixed(1)}`).join(" ");
const range = (start, stop) => Array.from({ length: Math.max(stop - start, 0) }, (_, index) => start + index);
