// Joins the map, the table and the cards, and readies the page for paper.

const TOP_CARDS = 10;

class Explorer {
  constructor() {
    this.lists = Object.keys(LISTS).filter((list) => data[list]);
    this.place = null;
    this.table = new RankedTable({ onPick: (row) => this.visit(siteAt(this.list, row)) });
    const limit = () => this.table.limitTo(byId("in-view").checked ? this.map.view.box() : null);
    const onPick = (row) => this.pick(siteAt(this.list, row));
    if (byId("map")) this.map = new SiteMap(byId("map"), { onPick, onMove: limit });
    byId("in-view")?.addEventListener("change", limit);
    const tab = (list) =>
      html("button", { type: "button", "data-list": list, click: () => this.turnTo(list) }, LISTS[list].tab);
    byId("tabs").append(...this.lists.map(tab));
    for (const link of document.querySelectorAll("a[data-list]")) {
      const { list, id } = link.dataset;
      link.addEventListener("click", (event) => {
        if (event.ctrlKey || event.metaKey) return;
        event.preventDefault();
        this.follow(list, data[list].columns.id.indexOf(id));
      });
    }
    this.listenForPlaces();
    this.turnTo(this.lists[0]);
    this.followAddress();
  }

  listenForPlaces() {
    const search = byId("search");
    search.addEventListener("input", () => {
      byId("suggestions").replaceChildren(...suggestedNames(search.value).map((value) => html("option", { value })));
      this.showPlace(findPlace(search.value));
    });
    search.addEventListener("keydown", (event) => event.key === "Enter" && !event.isComposing && this.reveal());
    const districts = everyRow(data.districts).map((row) => [districtName(row), row]);
    districts.sort(([one], [other]) => naturalOrder(one, other));
    byId("district")?.append(...districts.map(([name, row]) => html("option", { value: row }, name)));
    byId("district")?.addEventListener("change", ({ target }) => {
      search.value = "";
      this.showPlace(target.value ? districtPlace(Number(target.value)) : null);
      if (!target.value) this.map?.showWhole();
    });
    byId("export").addEventListener("click", () => {
      const here = new Map(this.place?.sites.map((site) => [rowIn(this.list, site), site.here]));
      const sites = this.table.rows.map((row) => ({ ...siteAt(this.list, row), here: here.get(row) }));
      exportSites(sites, this.place?.title ?? LISTS[this.list].tab);
    });
    addEventListener("hashchange", () => this.followAddress());
  }

  /** Opens what the address names: #site=ID, #district=NAME or #place=TEXT. */
  followAddress() {
    const asked = new URLSearchParams(location.hash.slice(1).replaceAll("+", "%2B"));
    const text = asked.get("site") ?? asked.get("district") ?? asked.get("place");
    if (!known(text)) return;
    const [district] = (asked.has("district") && data.districts?.rowsWhere("district", text)) || [];
    const list = this.lists.find((each) => each === asked.get("in") && each !== "sites");
    const [row] = data[list]?.rowsWhere("id", text) ?? [];
    const place = known(district) ? districtPlace(district) : known(row) ? sitePlace({ list, row }) : findPlace(text);
    if (asked.has("site") && place?.card) return this.follow(place.card.list, place.card.row);
    byId("search").value = known(district) ? "" : text;
    this.showPlace(place);
    byId("explorer").scrollIntoView();
  }

  open(list) {
    this.list = list;
    for (const tab of byId("tabs").children) tab.setAttribute("aria-pressed", tab.dataset.list === list);
    this.table.open(list, placeMatches(list, this.place, byId("search").value));
  }

  turnTo(list) {
    this.open(list);
    if (this.place) this.updateMap();
    else this.choose(siteAt(list, this.table.rows[0] ?? 0), false);
  }

  /** Narrows the lists and the map to a place or, given null, to the words in the search box. */
  showPlace(place) {
    this.place = place;
    if (byId("district")) byId("district").value = place?.district ?? "";
    const matches = placeMatches(this.list, place, byId("search").value);
    if (place?.sites.length && !matches.includes(1)) this.open(mainList());
    else this.table.show(matches);
    byId("found").hidden = !place;
    if (place?.card) this.choose(place.card, true);
    else if (place)
      this.showCard(
        placeCard(place, (list, row) => this.follow(list, row)),
        null,
        true,
      );
    else if (this.table.rows.length) this.choose(siteAt(this.list, this.table.rows[0]), false);
    else this.showCard(null, null, false);
    if (place) {
      const card = byId("chosen");
      const open = html(
        "button",
        { type: "button", click: () => (this.showPlace(place), this.reveal()) },
        tr`See its card`,
      );
      const title = html("strong", {}, card.querySelector("h3").textContent);
      byId("found").replaceChildren(title, " ", card.querySelector(".toll").textContent, " ", open);
      this.map?.goTo(place.box);
    }
    history.replaceState(null, "", place?.link ?? location.href.split("#")[0]);
  }

  /** A card that the reader picked is printed too. */
  showCard(card, chosen, isPicked) {
    this.chosen = chosen;
    this.table.choose(chosen ? rowIn(this.list, chosen) : undefined);
    byId("chosen").replaceChildren(card ?? "");
    byId("chosen").classList.toggle("picked", isPicked);
    this.updateMap();
  }

  choose(site, isPicked) {
    this.showCard(this.card(site.list, site.row), site, isPicked);
  }

  /** A card that is taller than the window is shown from its top. */
  reveal() {
    const card = byId("chosen");
    card.scrollIntoView({ block: card.offsetHeight > innerHeight - 60 ? "start" : "nearest" });
  }

  pick(site) {
    this.choose(site, true);
    history.replaceState(null, "", linkTo(site));
    this.reveal();
  }

  visit(site) {
    this.pick(site);
    this.map?.goTo(siteBox(site.list, site.row));
  }

  /** Go to a site from elsewhere on the page. A search that is under way is dropped if it would hide the site. */
  follow(list, row) {
    const site = { list, row };
    if (!known(rowIn(this.list, site))) this.open(list === "facilities" ? list : mainList());
    if (this.table.matches && !this.table.matches[rowIn(this.list, site)]) {
      byId("search").value = "";
      this.showPlace(null);
    }
    this.visit(site);
  }

  card(list, row) {
    return drawCard(list, row, (other, otherRow) => this.follow(other, otherRow));
  }

  updateMap() {
    this.map?.show({ list: this.list, shown: this.table.matches, chosen: this.chosen, place: this.place });
  }

  /** Drawn ahead of need, because printing does not wait for their relief to be decoded. */
  *topCards() {
    const lists = SITE_LISTS.filter((list) => data[list]);
    for (const list of lists) {
      const rows = range(0, TOP_CARDS / lists.length).filter((row) => data[list].columns.pll?.[row] > 0);
      if (rows.length) byId("top-cards").hidden = false;
      for (const row of rows) yield byId("top-cards").append(this.card(list, row));
    }
  }
}

function watchPrinting(explorer, topCards) {
  let closed = [];
  addEventListener("beforeprint", () => {
    Array.from(topCards); // Any that are still to be drawn.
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
  joinSites();
  byId("waiting").hidden = true;
  byId("explorer").hidden = false;
  return new Explorer();
}

offerLanguages();
drawPageCharts();
let drawnWidth = innerWidth;
addEventListener("resize", () => {
  if (innerWidth !== drawnWidth && !matchMedia("print").matches) drawPageCharts();
  drawnWidth = innerWidth;
});
const explorer = byId("explorer") && (await startExplorer());
if (explorer) startRoads((list, row) => explorer.follow(list, row));
if (explorer) await drawYearMap((list, row) => explorer.follow(list, row));
const topCards = explorer?.topCards() ?? [].values();
watchPrinting(explorer, topCards);
// After the first paint, and one at a time, so that the reader does not wait for cards that are closed away.
function addTopCards() {
  if (topCards.next().done) document.body.dataset.complete = "true";
  else setTimeout(addTopCards, 100);
}
requestAnimationFrame(() => setTimeout(() => (document.body.dataset.ready = "true")));
setTimeout(addTopCards, 1000);
