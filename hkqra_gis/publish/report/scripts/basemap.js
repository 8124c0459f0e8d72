// What tells a reader where a map is: contours, streets and names.
/* global inLanguage, tr */
/* exported paintContours, paintStreets, paintNames, paintPlace */

const CONTOUR_COLOUR = "#94713f";
const CONTOUR_PIXELS = 4;
const STREET_M_PER_PIXEL = 14;
const BUILDING_NAME_M_PER_PIXEL = 0.9;
const MOST_NAMES = 45;
const PLACE_COLOUR = "#0b62a4";

/** The height at a point, by Catmull-Rom splines through the cells' centres. NaN off the grid. */
function heightAt(grid, x, y) {
  const [across, down] = [(x - grid.west) / grid.cell, (grid.north - y) / grid.cell];
  const [column, row] = [Math.floor(across), Math.floor(down)];
  if (column < 1 || row < 1 || column > grid.columns - 3 || row > grid.rows - 3) return NaN;
  const spline = (a, b, c, d, t) => b + (t * (c - a + t * (2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a)))) / 2;
  const { values } = grid;
  const along = (line) => {
    const at = line * grid.columns + column;
    return spline(values[at - 1], values[at], values[at + 1], values[at + 2], across - column);
  };
  return spline(along(row - 1), along(row), along(row + 1), along(row + 2), down - row);
}

/** Marching squares over the view. Returns the `interval`, and `labels` for some of the heavier lines. */
function paintContours(pen, view) {
  const grid = data.heights?.grid();
  if (!grid) return null;
  const interval = view.scale < 0.5 && grid.cell <= 5 ? 5 : view.scale < 1.5 ? 10 : view.scale < 3.5 ? 20 : 50;
  const [columns, rows] = [view.width, view.height].map((size) => Math.ceil(size / CONTOUR_PIXELS) + 1);
  const levels = new Float32Array(columns * rows);
  for (let at = 0; at < levels.length; at++) {
    const ground = view.groundAt((at % columns) * CONTOUR_PIXELS, Math.floor(at / columns) * CONTOUR_PIXELS);
    // A platform often lies at a round height, and must not be crossed by stray lines.
    levels[at] = (heightAt(grid, ground[0], ground[1]) - 0.1) / interval;
  }
  const [light, heavy] = [new Path2D(), new Path2D()];
  const labels = new Map();
  for (let at = 0; at < levels.length - columns; at++) {
    if (at % columns === columns - 1) continue;
    const corners = [levels[at], levels[at + 1], levels[at + columns + 1], levels[at + columns]];
    const highest = Math.max(...corners);
    for (let level = Math.max(Math.ceil(Math.min(...corners)), 1); level < highest; level++) {
      const path = level % 5 ? light : heavy;
      let crossings = 0;
      for (let side = 0; side < 4; side++) {
        const [from, to] = [corners[side], corners[(side + 1) % 4]];
        if (from > level === to > level) continue;
        const share = (level - from) / (to - from);
        const left = ((at % columns) + [share, 1, 1 - share, 0][side]) * CONTOUR_PIXELS;
        const top = (Math.floor(at / columns) + [0, share, 1, 1 - share][side]) * CONTOUR_PIXELS;
        if (crossings++ % 2) path.lineTo(left, top);
        else path.moveTo(left, top);
        const offCentre = Math.hypot(left - view.width * 0.2, top - view.height * 0.3);
        if (path === heavy && !(labels.get(level)?.offCentre < offCentre))
          labels.set(level, { text: String(level * interval), left, top, offCentre });
      }
    }
  }
  Object.assign(pen, { strokeStyle: CONTOUR_COLOUR, globalAlpha: 0.5, lineWidth: 0.5 }).stroke(light);
  Object.assign(pen, { lineWidth: 1.1 }).stroke(heavy);
  pen.globalAlpha = 1;
  return { note: tr`contours ${interval} m`, labels: [...labels.values()] };
}

function paintStreets(pen, view) {
  const streets = data.place_names;
  if (!streets?.shapes || view.scale >= STREET_M_PER_PIXEL) return;
  streets.lines ??= everyRow(streets).filter((row) => streets.shapes.dimensions[row] === 1);
  const lineWidth = Math.min(Math.max(4 / view.scale, 0.8), 5);
  paintShapes(pen, view, streets.shapes, streets.lines, { colour: "#9aa1a9", lineWidth: lineWidth + 1 });
  paintShapes(pen, view, streets.shapes, streets.lines, { colour: "#fff", lineWidth });
}

/** A line's longest stretch within the view, as pixels a few apart. */
function stretchInView(view, shapes, shape) {
  let longest = [];
  for (let run = shapes.firstRun[shape]; run < shapes.firstRun[shape + 1]; run++) {
    let stretch = [];
    let along = 0;
    for (let i = shapes.firstVertex[run]; i < shapes.firstVertex[run + 1] - 1; i++) {
      const [left, top] = [view.left(shapes.x[i]), view.top(shapes.y[i])];
      const [right, down] = [view.left(shapes.x[i + 1]) - left, view.top(shapes.y[i + 1]) - top];
      const length = Math.hypot(right, down);
      for (; along < length; along += 5) {
        const point = [left + (right * along) / length, top + (down * along) / length];
        if (point[0] > 0 && point[0] < view.width && point[1] > 0 && point[1] < view.height) stretch.push(point);
        else if (stretch.length) stretch = [];
        if (stretch.length > longest.length) longest = stretch;
      }
      along -= length;
    }
  }
  return longest;
}

/** Where a name `width` pixels wide could stand, as [left, top, angle], the best first. */
function nameSpots(view, shapes, shape, width) {
  if (shapes.dimensions[shape] !== 1) {
    const box = shapes.box(shape);
    return [[view.left((box[0] + box[2]) / 2), view.top((box[1] + box[3]) / 2), 0]];
  }
  const stretch = stretchInView(view, shapes, shape);
  if (stretch.length * 5 < width * 0.6) return [];
  return [0.5, 0.3, 0.7, 0.15, 0.85].map((share) => {
    const at = (offset) =>
      stretch[Math.min(Math.max(Math.round(share * stretch.length + offset), 0), stretch.length - 1)];
    const [start, middle, end] = [at(-width / 10), at(0), at(width / 10)];
    const centre = [0, 1].map((axis) => (start[axis] + 2 * middle[axis] + end[axis]) / 4);
    return [...centre, Math.atan((end[1] - start[1]) / (end[0] - start[0])) || 0];
  });
}

/** Each name once, clear of the others and of the `pins`. The name `first` is placed before them all. */
function paintNames(pen, view, contours, pins, first) {
  const taken = pins.flatMap(({ left, top, half }) => [-half, 0, half].map((right) => [left + right, top]));
  const write = (text, [left, top, angle], font, colour) => {
    pen.font = `${font} sans-serif`;
    const width = pen.measureText(text).width;
    const beads = range(0, Math.ceil(width / 8) + 1).map((index) => {
      const along = Math.min(index * 8, width) - width / 2;
      return [left + along * Math.cos(angle), top + along * Math.sin(angle)];
    });
    const isBlocked = ([x, y]) =>
      x < 3 ||
      x > view.width - 3 ||
      y < 8 ||
      y > view.height - 30 ||
      taken.some((other) => Math.abs(other[0] - x) < 13 && Math.abs(other[1] - y) < 14);
    if (beads.some(isBlocked)) return false;
    taken.push(...beads);
    pen.save();
    pen.translate(left, top);
    pen.rotate(angle);
    paintText(pen, text, 0, 0, font, "center", colour);
    pen.restore();
    return true;
  };
  const box = view.box();
  const candidates = [];
  for (const list of ["place_names", "facilities", "others"]) {
    const { shapes, columns } = data[list] ?? {};
    if (!shapes || !(columns.name || columns.name_zh)) continue;
    for (const row of everyRow(data[list])) {
      const isLine = shapes.dimensions[row] === 1;
      const isBuilding = !isLine && list !== "place_names";
      if (!shapes.touches(row, box) || (isBuilding && view.scale > BUILDING_NAME_M_PER_PIXEL)) continue;
      const text = inLanguage(data[list].record(row), "name");
      const [west, south, east, north] = shapes.box(row);
      const size = Math.hypot(east - west, north - south);
      // A name is wider than a house, and would hide its neighbours.
      if (!known(text) || (isBuilding && size / view.scale < 35 && text !== first)) continue;
      candidates.push({ text, shapes, row, weight: text === first ? Infinity : isLine || isBuilding ? size : 1e6 });
    }
  }
  const written = new Set();
  for (const { text, shapes, row } of candidates.sort((one, other) => other.weight - one.weight || 0)) {
    if (written.size >= MOST_NAMES) break;
    if (written.has(text)) continue;
    pen.font = "11px sans-serif";
    const spots = nameSpots(view, shapes, row, pen.measureText(text).width);
    if (spots.some((spot) => write(text, spot, text === first ? "bold 11px" : "11px", INK))) written.add(text);
  }
  for (const { text, left, top } of contours?.labels ?? []) write(text, [left, top, 0], "9px", CONTOUR_COLOUR);
  return written;
}

/** The road, district or point that the reader asked for. */
function paintPlace(pen, view, { marks = [], point }) {
  pen.beginPath();
  for (const [table, row] of marks) {
    const { shapes } = data[table];
    if (shapes?.box(row) && shapes.dimensions[row] > 0) addToPath(pen, view, shapes, row);
  }
  const dots = marks.filter(([table, row]) => data[table].shapes?.dimensions[row] === 0);
  for (const [x, y] of [...dots.map(([table, row]) => data[table].shapes.box(row)), point].filter(Boolean)) {
    pen.moveTo(view.left(x) + 7, view.top(y));
    pen.arc(view.left(x), view.top(y), 7, 0, 2 * Math.PI);
  }
  stroke(pen, "#fff", 5);
  stroke(pen, PLACE_COLOUR, 2.5);
}
