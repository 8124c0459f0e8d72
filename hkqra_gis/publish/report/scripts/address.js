// What the address asks for, and the browser's history of the cards that were opened.
/* global findPlace, sitePlace, SITE_LISTS */
/* exported askedFor, Trail */

function decodedOr(text) {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

function siteAsked(asked) {
  const id = asked.get("site");
  const list = [...SITE_LISTS, "facilities"].find((each) => each === asked.get("in"));
  const [row] = data[list]?.rowsWhere("id", id) ?? [];
  const place = known(row) ? sitePlace({ list, row }) : findPlace(id);
  if (place?.card && !place.point) return { site: place.card };
  return place ? { typed: known(row) ? id : id.trim(), district: null } : { unknown: id };
}

/**
 * What #site=ID, #district=NAME, #place=TEXT or #proposed-ID opens: a `site`, or what is `typed` in a `district`.
 * It is `unknown` if the report has no such thing. Null if the address is of another part of the page.
 */
function askedFor(hash) {
  const fragment = hash.slice(1);
  if (!fragment || fragment === "top" || byId(fragment) || byId(decodedOr(fragment))) return null;
  if (fragment.startsWith("proposed-")) {
    const id = decodedOr(fragment.slice("proposed-".length));
    return data.proposed_places?.rowsWhere("site_id", id).length ? { typed: id, district: null } : { unknown: id };
  }
  const asked = new URLSearchParams(fragment.replaceAll("+", "%2B"));
  if (data.ranked_roads?.rowsWhere("rank", Number(asked.get("road"))).length) return null;
  if (asked.has("site") && !asked.has("district")) return siteAsked(asked);
  const name = asked.get("district");
  const district = known(name) ? (data.districts?.rowsWhere("district", name)[0] ?? findPlace(name)?.district) : null;
  if (known(name) && !known(district)) return { unknown: name };
  const typed = asked.get("place") ?? asked.get("site");
  return known(name) || typed?.trim() ? { typed: typed ?? "", district } : { unknown: decodedOr(fragment) };
}

/** Gives each card that is opened an entry in the history. The keystrokes of one search share an entry. */
class Trail {
  /** `state()` describes what is shown, `restore(state)` shows it again, and `follow()` opens the address. */
  constructor({ state, restore, follow }) {
    this.state = state;
    // It also fires when a link within the page is followed, and then with no state.
    addEventListener("popstate", (event) => {
      this.isTyping = false;
      if (event.state) restore(event.state);
      else follow();
      this.keep();
    });
  }

  /** Notes what is shown in the present entry. */
  keep() {
    history.replaceState(this.state(), "");
  }

  add(link, isTyping = false) {
    const address = new URL(link ?? "#", location.href).href.replace(/#$/, "");
    const isSame = (isTyping && this.isTyping) || address === location.href;
    history[isSame ? "replaceState" : "pushState"](this.state(), "", address);
    this.isTyping = isTyping;
  }
}
