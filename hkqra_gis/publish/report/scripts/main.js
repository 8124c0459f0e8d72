// Joins the map, the table and the cards, and readies the page for paper.

const TOP_CARDS = 10;

class Explorer {
  constructor() {
    this.lists = Object.keys(LISTS).filter((list) => data[list]);
    this.table = new RankedTable({ onPick: (row) => this.visit(this.list, row), onSearch: () => this.updateMap() });
    const limit = () => this.table.limitTo(byId("in-view").checked ? this.map.view.box() : null);
    if (byId("map")) this.map = new SiteMap(byId("map"), { onPick: (row) => this.choose(row, true), onMove: limit });
    byId("in-view")?.addEventListener("change", limit);
    const tab = (list) =>
      html("button", { type: "button", "data-list": list, click: () => this.open(list) }, LISTS[list].tab);
    byId("tabs").append(...this.lists.map(tab));
    for (const link of document.querySelectorAll("a[data-list]")) {
      const { list, id } = link.dataset;
      link.addEventListener("click", () => this.follow(list, data[list].columns.id.indexOf(id)));
    }
    this.open(this.lists[0]);
  }

  open(list) {
    this.list = list;
    for (const tab of byId("tabs").children) tab.setAttribute("aria-pressed", tab.dataset.list === list);
    this.table.open(list);
    this.choose(this.table.rows[0] ?? 0, false);
  }

  /** A card that the reader picked is printed too. */
  choose(row, isPicked) {
    this.table.choose(row);
    byId("chosen").replaceChildren(this.card(this.list, row));
    byId("chosen").classList.toggle("picked", isPicked);
    this.updateMap();
  }

  visit(list, row) {
    if (list !== this.list) this.open(list);
    this.choose(row, true);
    this.map?.goTo(siteBox(list, row));
  }

  /** Go to a site from elsewhere on the page. A search that is under way might hide it. */
  follow(list, row) {
    byId("search").value = "";
    this.table.search();
    this.visit(list, row);
    byId("chosen").scrollIntoView({ block: "nearest" });
  }

  card(list, row) {
    return drawCard(list, row, (other, otherRow) => this.follow(other, otherRow));
  }

  updateMap() {
    this.map?.show({ list: this.list, shown: this.table.matches, chosen: { list: this.list, row: this.table.chosen } });
  }

  /** Drawn ahead of need, because printing does not wait for their relief to be decoded. */
  addTopCards() {
    const lists = this.lists.filter((list) => list !== "facilities");
    for (const list of lists) {
      const rows = range(0, TOP_CARDS / lists.length).filter((row) => data[list].columns.pll?.[row] > 0);
      byId("top-cards").append(...rows.map((row) => this.card(list, row)));
      if (rows.length) byId("top-cards").hidden = false;
    }
  }
}

function watchPrinting(explorer) {
  let closed = [];
  addEventListener("beforeprint", () => {
    closed = [...document.querySelectorAll("details.printed:not([open])")];
    for (const details of closed) details.open = true;
    drawPageCharts(true);
    explorer?.map?.paintForPaper();
  });
  addEventListener("afterprint", () => {
    for (const details of closed) details.open = false;
    drawPageCharts();
    explorer?.map?.redraw();
  });
}

async function startExplorer() {
  await Promise.all([loadData(), relief.length && loadRelief(relief[0])]);
  byId("waiting").hidden = true;
  byId("explorer").hidden = false;
  return new Explorer();
}

drawPageCharts();
let drawnWidth = innerWidth;
addEventListener("resize", () => {
  if (innerWidth !== drawnWidth && !matchMedia("print").matches) drawPageCharts();
  drawnWidth = innerWidth;
});
const explorer = byId("explorer") && (await startExplorer());
watchPrinting(explorer);
// After the first paint, so that the reader does not wait for cards that are closed away.
setTimeout(() => {
  explorer?.addTopCards();
  document.body.dataset.ready = "true";
}, 50);
