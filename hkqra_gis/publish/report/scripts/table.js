// The ranked table: searching, sorting and paging.

const PAGE_ROWS = 10;
const naturalOrder = new Intl.Collator("en", { numeric: true }).compare;

/** `keys` gives what to sort each row by, and `first` is the direction of the first click. `here` replaces the risk. */
function listColumns(list, here) {
  const { columns } = data[list],
    { noun, verdict } = LISTS[list];
  const severity = Object.keys(config.labels[verdict]);
  const swatch = (site) => html("span", { class: "swatch", style: `background: ${site.colour}` });
  const describe = ({ row }) => {
    const own = siteAt(list, row);
    const site = data[own.list].record(own.row);
    const about = [own.list !== "facilities" && site.map_label, classOf(own.list, site)].filter(Boolean).join(" · ");
    const place = placeOf(own.list, site);
    return [
      nameOf(own.list, site),
      " ",
      html("span", { class: "quiet" }, about),
      html("small", { title: place }, place),
    ];
  };
  return [
    { heading: tr`Rank`, style: "number", first: 1, keys: () => columns.rank, cell: (site) => whole(site.rank) },
    {
      heading: noun,
      style: "site",
      first: 1,
      keys: () => (list === "facilities" ? columns.id.map((id, row) => columns.name?.[row] ?? id) : columns.id),
      cell: describe,
    },
    {
      heading: here ? tr`Deaths a year here` : tr`Deaths a year`,
      style: "number",
      first: -1,
      keys: () => here ?? columns.pll,
      cell: (site) =>
        list === "facilities" && isOutside(site.row)
          ? tr`not assessed`
          : [figure(here ? here[site.row] : site.pll), swatch(site)],
    },
    columns.icaf_hkd && {
      heading: tr`HK$M a life saved`,
      style: "number wide-only",
      first: 1,
      keys: () => columns.icaf_hkd,
      cell: (site) => figure(site.icaf_hkd / 1e6, 2),
    },
    columns.individual_risk && {
      heading: tr`Resident’s yearly risk`,
      style: "wide-only",
      first: -1,
      keys: () => columns.individual_risk,
      cell: (site) =>
        known(site.individual_risk) && [
          verdictOf(list, site),
          !isOutside(site.row) && html("small", {}, oneIn(site.individual_risk)),
        ],
    },
    list !== "facilities" && {
      heading: tr`Screened as`,
      style: "wide-only",
      first: 1,
      keys: () => columns[verdict]?.map((value) => (known(value) ? severity.indexOf(value) : NaN)),
      cell: (site) => [verdictOf(list, site), borrowedVerdict(siteAt(list, site.row))],
    },
  ].filter(Boolean);
}

class RankedTable {
  /** `onPick` gets the row that was chosen. */
  constructor({ onPick }) {
    this.onPick = onPick;
    byId("previous").addEventListener("click", () => this.turnTo(this.page - 1));
    byId("next").addEventListener("click", () => this.turnTo(this.page + 1));
  }

  /** Given what each row brings `here`, to a place, the list is in that order. */
  open(list, listing) {
    const { here } = listing;
    Object.assign(this, {
      list,
      columns: listColumns(list, here),
      order: here ? [...everyRow(data[list])].sort((one, other) => here[other] - here[one]) : everyRow(data[list]),
      sorted: here ? { index: 2, direction: -1 } : { index: 0, direction: 1 },
    });
    const heading = ({ heading: text, style }, index) =>
      html(
        "th",
        { scope: "col", class: style },
        html("button", { type: "button", click: () => this.sortBy(index) }, text),
      );
    byId("list").tHead.replaceChildren(html("tr", {}, this.columns.map(heading)));
    this.show(listing);
  }

  /** `matches` is a flag for each row, or null for all. They are added up only if the listing `hasTotal`. */
  show({ matches, here, hasTotal }) {
    Object.assign(this, { matches, here, hasTotal });
    this.filter();
  }

  /** Keep only the sites that touch `box`; null keeps all. */
  limitTo(box) {
    if (!box && !this.box) return;
    this.box = box;
    this.filter();
    this.choose(this.chosen);
  }

  /** Blanks come last in either direction, and ties stay in order of rank. */
  sortBy(index) {
    const direction = this.sorted.index === index ? -this.sorted.direction : this.columns[index].first;
    const keys = this.columns[index].keys() ?? [];
    const compare = typeof keys[0] === "string" ? naturalOrder : (one, other) => one - other;
    this.sorted = { index, direction };
    this.order = [...everyRow(data[this.list])].sort(
      (one, other) =>
        known(keys[other]) - known(keys[one]) || direction * compare(keys[one], keys[other]) || one - other,
    );
    this.filter();
  }

  filter() {
    const { shapes } = data[this.list];
    this.rows = this.order.filter(
      (row) => (!this.matches || this.matches[row]) && (!this.box || shapes?.touches(row, this.box)),
    );
    this.turnTo(0);
  }

  choose(row) {
    this.chosen = row;
    const position = this.rows.indexOf(row);
    if (position >= 0 && Math.floor(position / PAGE_ROWS) !== this.page) this.turnTo(Math.floor(position / PAGE_ROWS));
    for (const line of byId("list").tBodies[0].rows)
      line.setAttribute("aria-current", line.dataset.row === String(row));
  }

  turnTo(page) {
    this.page = page;
    const first = page * PAGE_ROWS,
      shown = this.rows.slice(first, first + PAGE_ROWS),
      table = byId("list");
    table.tBodies[0].replaceChildren(...shown.map((row) => this.line(row)));
    [...table.tHead.rows[0].cells].forEach((cell, index) => {
      if (index === this.sorted.index)
        cell.setAttribute("aria-sort", this.sorted.direction > 0 ? "ascending" : "descending");
      else cell.removeAttribute("aria-sort");
    });
    byId("export").disabled = !this.rows.length;
    byId("previous").disabled = page === 0;
    byId("next").disabled = first + PAGE_ROWS >= this.rows.length;
    byId("list-status").replaceChildren(...this.status(first, shown.length));
  }

  line(row) {
    const site = data[this.list].record(row);
    const click = () => this.onPick(row),
      keydown = (event) => event.key === "Enter" && click();
    const cells = this.columns.map(({ style, cell }) => html("td", { class: style }, cell(site)));
    return html("tr", { tabindex: 0, "data-row": row, "aria-current": row === this.chosen, click, keydown }, cells);
  }

  status(first, count) {
    const { plural } = LISTS[this.list],
      { pll } = data[this.list].columns;
    if (!count) return [tr`No ${plural} match.`];
    const place = tr`${whole(first + 1)} to ${whole(first + count)} of ${whole(this.rows.length)} ${plural}`;
    if (!this.hasTotal) return [place];
    if (!this.rows.some((row) => known(pll?.[row]))) return [tr`${place}, none assessed.`];
    const sum = this.rows.reduce((total, row) => total + ((this.here ?? pll)[row] || 0), 0);
    const [before, after] = (
      this.here ? tr`${place}, with ${"\n"} deaths a year here.` : tr`${place}, with ${"\n"} deaths a year in all.`
    ).split("\n");
    return [before, html("data", { value: sum }, figure(sum)), after];
  }
}
