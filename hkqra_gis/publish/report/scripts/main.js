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
    document.addEventListener("click", (event) => {
      const { list, id } = event.target.closest?.("a[data-list]")?.dataset ?? {};
      if (!list || event.ctrlKey || event.metaKey) return;
      event.preventDefault();
      this.follow(list, data[list].columns.id.indexOf(id));
    });
    this.trail = new Trail({
      state: () => this.state(),
      restore: (state) => this.restore(state),
      follow: () => this.followAddress(),
    });
    linkProposedCards();
    this.listenForPlaces();
    this.open(this.lists[0]);
    this.search();
    this.followAddress();
    this.trail.keep();
  }

  listenForPlaces() {
    const search = byId("search");
    search.addEventListener("input", () => {
      byId("suggestions").replaceChildren(...suggestedNames(search.value).map((value) => html("option", { value })));
      this.search();
      this.trail.add(this.link(), true);
    });
    search.addEventListener("keydown", (event) => event.key === "Enter" && !event.isComposing && this.reveal());
    const districts = everyRow(data.districts).map((row) => [districtName(row), row]);
    districts.sort(([one], [other]) => naturalOrder(one, other));
    byId("district")?.append(...districts.map(([name, row]) => html("option", { value: row }, name)));
    byId("district")?.addEventListener("change", () => {
      this.search();
      this.trail.add(this.link());
      if (!this.place) this.map?.showWhole();
    });
    byId("export").addEventListener("click", () => {
      const sites = this.table.rows.map((row) => ({ ...siteAt(this.list, row), here: this.table.here?.[row] }));
      exportSites(sites, this.place?.title ?? LISTS[this.list].tab);
    });
  }

  /** What is `typed` in the search box, and the row of the `district` that is chosen beside it. */
  asked() {
    return { typed: byId("search").value, district: byId("district")?.value ? Number(byId("district").value) : null };
  }

  ask(typed, district) {
    byId("search").value = typed;
    if (byId("district")) byId("district").value = district ?? "";
    this.search();
  }

  /** The address of the search. */
  link() {
    const { typed, district } = this.asked();
    const own = this.place?.link ?? (typed.trim() ? placeLink(typed.trim()) : null);
    if (this.place || !known(district)) return own;
    return `#district=${encodeURIComponent(data.districts.columns.district[district])}&${own.slice(1)}`;
  }

  /** What is shown, for the browser's history. */
  state() {
    const { chosen, isOwnCard, unknown } = this;
    const site = chosen && !isOwnCard ? [chosen.list, data[chosen.list].columns.id[chosen.row]] : null;
    return { ...this.asked(), list: this.list, site, unknown };
  }

  restore({ typed, district, list, site, unknown }) {
    this.place = null;
    if (data[list]) this.open(list);
    this.ask(typed, district < data.districts?.length ? district : null);
    const [row] = data[site?.[0]]?.rowsWhere("id", site[1]) ?? [];
    if (known(unknown)) this.sayUnknown(unknown);
    if (!known(row)) return;
    this.choose({ list: site[0], row }, true);
    this.map?.goTo(siteBox(site[0], row));
  }

  followAddress() {
    const asked = askedFor(location.hash);
    if (!asked) return;
    if (asked.site) return this.goTo(asked.site);
    this.ask(asked.typed ?? "", asked.district);
    if (known(asked.unknown)) this.sayUnknown(asked.unknown);
    byId("explorer").scrollIntoView();
  }

  /** No card is left open, as it would be taken for the one that the link named. */
  sayUnknown(name) {
    this.unknown = name;
    this.showCard(null, null, false);
    this.say(
      html("strong", {}, tr`This link names “${name}”, which is not in this report.`),
      config.is_part
        ? tr`A place outside the area that was run is not assessed in this run.`
        : tr`It may be from another run.`,
    );
  }

  say(...parts) {
    const said = parts.flat().filter(Boolean);
    byId("found").hidden = !said.length;
    byId("found").replaceChildren(...said.flatMap((part) => [part, " "]));
  }

  /** What a list shows of the search. */
  listing(list) {
    const { typed, district } = this.asked();
    if (this.place) return placeListing(list, this.place);
    return typed.trim() ? wordListing(list, typed, district) : { matches: null, hasTotal: true };
  }

  open(list, listing = this.listing(list)) {
    this.list = list;
    for (const tab of byId("tabs").children) tab.setAttribute("aria-pressed", tab.dataset.list === list);
    this.table.open(list, listing);
  }

  turnTo(list) {
    this.open(list);
    if (this.place) this.updateMap();
    else this.search();
    this.trail.keep();
  }

  /** Narrows the lists and the map to what is asked: a place, or else words to look for. */
  search() {
    const { typed, district } = this.asked();
    const place = (this.place = findPlace(typed, district));
    const listing = this.listing(this.list);
    this.unknown = null;
    if (place?.sites.length && !listing.matches.includes(1)) this.open(mainList());
    else if (listing.here || this.table.here) this.open(this.list, listing);
    else this.table.show(listing);
    if (place) return this.showPlace(place);
    if (listing.isLoose || !this.table.rows.length) this.showCard(null, null, false);
    else this.choose(siteAt(this.list, this.table.rows[0]), false);
    this.isOwnCard = true;
    this.say(listing.isLoose && looseNote(typed, this.table.rows.length));
  }

  showPlace(place) {
    this.showCard(this.card(place), place.card, true);
    this.isOwnCard = true;
    const card = byId("chosen");
    const see = () => {
      this.showPlace(place);
      this.trail.add(this.link());
      this.reveal();
    };
    const [title, toll, notes] = ["h3", ".toll", ".place-notes"].map((each) => card.querySelector(each)?.textContent);
    const name = html("strong", {}, title);
    const open = html("button", { type: "button", click: see }, tr`See its card`);
    this.say(place.isOutside ? [toll, name] : [name, toll || notes], open);
    this.map?.goTo(place.box);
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
    this.showCard(this.card(site), site, isPicked);
    this.isOwnCard = false;
  }

  /** A card that is taller than the window is shown from its top. */
  reveal() {
    const card = byId("chosen");
    card.scrollIntoView({ block: card.offsetHeight > innerHeight - 60 ? "start" : "nearest" });
  }

  pick(site) {
    if (known(this.unknown)) this.ask("", null);
    this.choose(site, true);
    this.trail.add(linkTo(site));
    this.reveal();
  }

  visit(site) {
    this.pick(site);
    this.map?.goTo(siteBox(site.list, site.row));
  }

  /** Go to a site from elsewhere on the page. The history is told before the page scrolls, so Back returns there. */
  follow(list, row) {
    this.trail.add(linkTo({ list, row }));
    this.goTo({ list, row });
    this.trail.keep();
  }

  /** A search that is under way is dropped if it would hide the site. */
  goTo(site) {
    if (!known(rowIn(this.list, site))) this.open(site.list === "facilities" ? site.list : mainList());
    if (known(this.unknown) || (this.table.matches && !this.table.matches[rowIn(this.list, site)])) this.ask("", null);
    this.choose(site, true);
    this.reveal();
    this.map?.goTo(siteBox(site.list, site.row));
  }

  card(place) {
    return cardOf(place, (list, row) => this.follow(list, row));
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
      for (const row of rows) yield byId("top-cards").append(this.card({ list, row }));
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
  await drawSurroundings();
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
