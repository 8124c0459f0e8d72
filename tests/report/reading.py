"""What a reader sees on the page."""

import pandas as pd

_NEXT_FRAME = "() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"


def table(folder, name):
    return pd.read_csv(folder / f"{name}.csv", encoding="utf-8-sig")


def exact(page, name):
    return float(page.get_attribute(f"#{name}", "value"))


def listed(page):
    """The names on the table's open page."""
    return page.eval_on_selector_all("#list td.site", "cells => cells.map((cell) => cell.firstChild.textContent)")


def listed_total(page):
    return float(page.get_attribute("#list-status data", "value"))


def card(page):
    return page.inner_text("#chosen")


def view(page):
    """The map's centre in metres, and its metres to the pixel, as last painted."""
    page.evaluate(_NEXT_FRAME)
    return tuple(map(float, page.get_attribute("#map", "data-view").split()))


def pixel_of(page, point):
    """Where a point on the ground is on the map."""
    (x_m, y_m, scale), box = view(page), page.locator("#map").bounding_box()
    return {"x": (point.x - x_m) / scale + box["width"] / 2 - 1, "y": (y_m - point.y) / scale + box["height"] / 2 - 1}


def colour_at(page, point):
    pixel = pixel_of(page, point)
    read = "(map, {x, y}) => [...map.getContext('2d').getImageData(x, y, 1, 1).data].slice(0, 3)"
    return page.eval_on_selector("#map", read, pixel)


def open_list(page, name):
    page.click(f"#tabs [data-list={name}]")


def every_card(page):
    """The text of the card of every row of every list but the joint one, which repeats them."""
    return page.evaluate(
        """() => [...document.querySelectorAll("#tabs button:not([data-list=sites])")].flatMap((tab) => {
            const cards = [], next = document.getElementById("next");
            for (tab.click(); ; next.click()) {
                for (const row of document.querySelectorAll("#list tbody tr")) {
                    row.click();
                    cards.push(document.getElementById("chosen").innerHTML);
                }
                if (next.disabled) return cards;
            }
        })"""
    )
