// The page's language. It comes first, because it puts the Chinese text in place before anything reads the page.
/* exported isChinese, translated, tr, inLanguage, offerLanguages */

/** Where no font has them, every Chinese character is drawn as the same box, or as nothing. */
function canShowChinese() {
  const pen = Object.assign(document.createElement("canvas"), { width: 24, height: 24 }).getContext("2d", {
    willReadFrequently: true,
  });
  const ink = (character) => {
    pen.clearRect(0, 0, 24, 24);
    pen.font = "20px sans-serif";
    pen.fillText(character, 2, 20);
    return pen.getImageData(0, 0, 24, 24).data.reduce((sum, value) => sum + value, 0);
  };
  return ink("瀉") > 2 * ink("一");
}

const hasChineseFont = canShowChinese();
const wantsChinese = new URLSearchParams(location.search).get("lang") === "zh-Hant";
const isChinese = wantsChinese && hasChineseFont;
const messages = new Map(isChinese ? Object.entries(JSON.parse(document.getElementById("messages").textContent)) : []);
if (isChinese) {
  const chinese = document.getElementById("zh-Hant");
  document.getElementById("page").replaceChildren(chinese.content);
  document.documentElement.lang = "zh-Hant-HK";
  document.title = chinese.dataset.title;
}

const translated = (english) => messages.get(english) ?? english;

/** A tag for messages. In the catalogue, the values of one are {0}, {1} and so on. */
function tr(parts, ...values) {
  const english = parts.reduce((text, part, index) => `${text}{${index - 1}}${part}`);
  return translated(english).replace(/\{(\d+)\}/g, (_, index) => values[index]);
}

/** A record's `name`, `place` or `district`, in the page's language if the record has it so. */
const inLanguage = (record, column) =>
  record[`${column}_${isChinese ? "zh" : "en"}`] ?? record[column] ?? record[`${column}_zh`];

/** The switch keeps the reader at the same site. */
function offerLanguages() {
  const link = document.getElementById("language");
  const point = () => (link.href = `${isChinese ? "?lang=en" : "?lang=zh-Hant"}${location.hash}`);
  for (const event of ["click", "focus", "pointerenter"]) link.addEventListener(event, point);
  point();
  document.documentElement.style.setProperty("--footer", JSON.stringify(tr`Screening, not a site assessment`));
  link.hidden = !hasChineseFont;
  document.getElementById("no-font").hidden = hasChineseFont;
}
