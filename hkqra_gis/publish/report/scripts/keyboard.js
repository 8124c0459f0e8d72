// Keeps the keyboard's focus where the reader is looking, as cards are replaced and the page scrolls to them.

function isOnScreen(element) {
  if (!element?.isConnected || element === document.body || element.disabled) return false;
  const { top, bottom, height } = element.getBoundingClientRect();
  const barBottom = element.closest("nav") ? 0 : document.querySelector("nav").getBoundingClientRect().bottom;
  return height > 0 && bottom > barBottom && top < innerHeight;
}

const rowsOfList = () => [...document.querySelectorAll("#list tbody tr[tabindex]")];
const currentRow = () => rowsOfList().find((row) => row.ariaCurrent === "true") ?? byId("search");

/** If the focus was lost or left behind, gives it to the first of `likely` on the screen, or else to a card there. */
function rescueFocus(...likely) {
  if (isOnScreen(document.activeElement)) return;
  const headings = document.querySelectorAll(".card-head h3");
  const found = [...likely, ...headings, currentRow(), byId("search")].find(isOnScreen);
  if (found?.matches("h3")) found.tabIndex = -1;
  found?.focus({ preventScroll: true, focusVisible: true });
}

/** Where the focus should go from a control that has just been used, if not to a card. */
function successorsOf(control) {
  if (control.closest(".pager")) return [byId("next"), byId("previous")];
  return control.matches(".card-links button") ? [currentRow(), byId("search")] : [];
}

const isSectionLink = (control) =>
  control.hash?.length > 1 && byId(control.hash.slice(1))?.matches("section, aside, h2");
const afterDrawing = (task) => requestAnimationFrame(() => setTimeout(task));

/** What the reader last pressed Enter on, until a pointer is used. Back returns to it if it is still there. */
let lastUsed = null;

addEventListener("pointerdown", () => (lastUsed = null));
addEventListener("popstate", () => lastUsed && !isSectionLink(location) && afterDrawing(() => rescueFocus(lastUsed)));
addEventListener("keydown", (event) => {
  const { key, target } = event;
  if (event.isComposing || event.altKey || event.ctrlKey || event.metaKey) return;
  const step = { ArrowDown: 1, ArrowUp: -1 }[key];
  if (step && target.matches("#list tbody tr")) {
    event.preventDefault();
    rowsOfList()[rowsOfList().indexOf(target) + step]?.focus();
  } else if (key === "Escape" && target.closest("#chosen")) {
    currentRow().focus();
  } else if (key === "Enter" && target !== document.body && !isSectionLink(target)) {
    lastUsed = target;
    afterDrawing(() => rescueFocus(...successorsOf(target)));
  }
});
// The space bar presses a button as it comes up.
addEventListener("keyup", ({ key, target }) => {
  if (key === " " && target.matches("button")) afterDrawing(() => rescueFocus(...successorsOf(target)));
});
