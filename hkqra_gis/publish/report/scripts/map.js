// The large map: dragging, pinching, the wheel, the keyboard and picking.

const CLOSEST_M_PER_PIXEL = 0.1;
const SITE_VIEW_M = 450;
const PAGE_SCROLL_MS = 400; // A wheel that was scrolling the page this recently goes on doing so.
const PAPER_MAP = [690, 424];

class SiteMap {
  /** `onPick` gets the row that was clicked, and `onMove` is called once the view has settled. */
  constructor(canvas, { onPick, onMove }) {
    Object.assign(this, { canvas, onPick, onMove, pins: [], pointers: new Map(), scrolledAt: -Infinity });
    this.whole = boxAround(["catchments", "slopes", "facilities"].map((list) => data[list]?.shapes?.wholeBox()));
    this.view = View.around(this.whole, ...this.size());
    this.isWhole = true;
    this.listen();
  }

  size() {
    return [Math.max(this.canvas.clientWidth, 1), Math.max(this.canvas.clientHeight, 1)];
  }

  show(scene) {
    this.scene = scene;
    this.redraw();
  }

  redraw() {
    this.frame ??= requestAnimationFrame(() => {
      this.frame = null;
      this.paint();
    });
  }

  paint() {
    const missing = reliefFor(this.view).filter((image) => !image.picture);
    if (missing.length) Promise.all(missing.map(loadRelief)).then(() => this.redraw());
    this.pins = paintMap(this.canvas, this.view, this.scene, devicePixelRatio);
    this.canvas.dataset.view = [this.view.x, this.view.y, this.view.scale].join(" ");
  }

  /** What the screen shows, at the shape and sharpness of the printed page. */
  paintForPaper() {
    const view = View.around(this.isWhole ? this.whole : this.view.box(), ...PAPER_MAP);
    paintMap(this.canvas, view, { ...this.scene, chosen: this.isWhole ? null : this.scene.chosen }, 2.5);
  }

  moveTo({ x, y, scale }) {
    const [west, south, east, north] = this.whole;
    const within = (value, low, high) => Math.min(Math.max(value, low), high);
    this.view = new View(within(x, west, east), within(y, south, north), scale, ...this.size());
    this.isWhole = false;
    this.redraw();
    clearTimeout(this.settling);
    this.settling = setTimeout(this.onMove, 150);
  }

  showWhole() {
    this.moveTo(View.around(this.whole, ...this.size()));
    this.isWhole = true;
  }

  goTo(box) {
    if (box) this.moveTo(View.around(box, ...this.size(), SITE_VIEW_M));
  }

  pan(rightPixels, downPixels) {
    const { x, y, scale } = this.view;
    this.moveTo({ x: x - rightPixels * scale, y: y + downPixels * scale, scale });
  }

  /** The ground under the pixel given stays there. */
  zoom(factor, left = this.view.width / 2, top = this.view.height / 2) {
    const farthest = Math.max(View.around(this.whole, ...this.size(), SITE_VIEW_M).scale * 2, this.view.scale);
    const scale = Math.min(Math.max(this.view.scale / factor, CLOSEST_M_PER_PIXEL), farthest);
    const [x, y] = this.view.groundAt(left, top),
      shrink = scale / this.view.scale;
    this.moveTo({ x: x + (this.view.x - x) * shrink, y: y + (this.view.y - y) * shrink, scale });
  }

  /** The pin at a pixel; else the shape that holds it; else the highest rank within a few pixels. */
  rowAt(left, top) {
    const pin = this.pins.find((each) => Math.abs(each.left - left) <= each.half && Math.abs(each.top - top) <= 9);
    if (pin) return pin.row;
    const { list, shown } = this.scene,
      { shapes } = data[list];
    if (!shapes) return undefined;
    const reach = [...this.view.groundAt(left - 5, top + 5), ...this.view.groundAt(left + 5, top - 5)];
    const near = everyRow(data[list]).filter((row) => shapes.touches(row, reach) && (!shown || shown[row]));
    const pen = (this.tester ??= Object.assign(document.createElement("canvas").getContext("2d"), {
      lineWidth: 10,
      lineCap: "round",
    }));
    const traced = (row) => (trace(pen, this.view, shapes, row), pen);
    const holds = (row) => shapes.dimensions[row] === 2 && traced(row).isPointInPath(left, top, "evenodd");
    const isBeside = (row) => shapes.dimensions[row] === 0 || traced(row).isPointInStroke(left, top);
    return (
      (this.view.scale < CLOSE_M_PER_PIXEL ? near.find(holds) : undefined) ??
      near.find((row) => isBeside(row) || holds(row))
    );
  }

  hover(row) {
    const tip = byId("map-tip");
    tip.hidden = !known(row);
    this.canvas.style.cursor = known(row) ? "pointer" : "";
    if (!known(row)) return;
    const { list, row: own } = siteAt(this.scene.list, row);
    const site = data[list].record(own);
    const toll = list === "facilities" && isOutside(own) ? tr`Not assessed in this run` : tollOf(site);
    tip.textContent = [titleOf(list, site), placeOf(list, site), toll].filter(Boolean).join(" · ");
  }

  drag(event) {
    const before = this.pointers.get(event.pointerId),
      now = [event.offsetX, event.offsetY];
    const other = [...this.pointers].find(([id]) => id !== event.pointerId)?.[1];
    this.pointers.set(event.pointerId, now);
    this.dragged += Math.hypot(now[0] - before[0], now[1] - before[1]);
    if (!other) return this.pan(now[0] - before[0], now[1] - before[1]);
    const gap = ([left, top]) => Math.max(Math.hypot(left - other[0], top - other[1]), 1);
    this.zoom(gap(now) / gap(before), ...other);
  }

  key(event) {
    const pan = { ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60] }[event.key];
    const zoom = { "+": 2, "=": 2, "-": 0.5 }[event.key];
    if ((!pan && !zoom) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    if (pan) this.pan(...pan);
    else this.zoom(zoom);
  }

  wheel(event) {
    if (performance.now() - this.scrolledAt < PAGE_SCROLL_MS) return;
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
    this.zoom(2 ** (-pixels / 250), event.offsetX, event.offsetY);
  }

  listen() {
    const on = (name, handle) => this.canvas.addEventListener(name, handle, { passive: false });
    on("pointerdown", (event) => {
      if (event.button) return;
      this.canvas.setPointerCapture(event.pointerId);
      this.pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
      this.dragged = 0;
    });
    on("pointermove", (event) =>
      this.pointers.has(event.pointerId) ? this.drag(event) : this.hover(this.rowAt(event.offsetX, event.offsetY)),
    );
    on("lostpointercapture", (event) => this.pointers.delete(event.pointerId));
    on("pointerleave", () => this.hover(null));
    on("click", (event) => {
      const row = this.dragged < 5 ? this.rowAt(event.offsetX, event.offsetY) : null;
      if (known(row)) this.onPick(row);
    });
    on("dblclick", (event) => this.zoom(2, event.offsetX, event.offsetY));
    on("wheel", (event) => this.wheel(event));
    on("keydown", (event) => this.key(event));
    addEventListener("wheel", (event) => event.defaultPrevented || (this.scrolledAt = performance.now()), {
      passive: true,
    });
    const [closer, farther, all] = this.canvas.parentElement.querySelectorAll(".map-buttons button");
    closer.addEventListener("click", () => this.zoom(2));
    farther.addEventListener("click", () => this.zoom(0.5));
    all.addEventListener("click", () => this.showWhole());
    new ResizeObserver(() => {
      if (!matchMedia("print").matches) this.isWhole ? this.showWhole() : this.moveTo(this.view);
    }).observe(this.canvas);
  }
}
