// Paints a map on a canvas: the large one, and the small ones on the cards.

const BUILT_COLOUR = "#4a525c",
  OTHER_COLOUR = "#8e959d",
  LANDSLIDE_COLOUR = "#00704f";
const PINS = 10;
const SCALE_BAR_PIXELS = 150;

/** From the lowest risk to the highest, which must never be hidden. `shown` is a flag for each row, or null for all. */
function paintRisk(pen, view, table, shown, alpha) {
  config.colours.risk.forEach((colour, level) => {
    const rows = table.rowsWhere("colour", colour).filter((row) => !shown || shown[row]);
    const dot = Math.max(1.6, 1.1 * (level - 3), shown && rows.length < 300 ? 5 : 0);
    paintShapes(pen, view, table.shapes, rows, { colour, edge: "#3d3d3d", lineWidth: 1.5 + level / 3, dot, alpha });
  });
}

function paintLandslides(pen, view, shapes) {
  const box = view.box(),
    size = view.scale < 2 ? 4 : 2.6;
  pen.beginPath();
  for (let row = 0; row < shapes.length; row++) {
    if (!shapes.touches(row, box)) continue;
    const left = view.left(shapes.boxes[4 * row]),
      top = view.top(shapes.boxes[4 * row + 1]);
    pen.moveTo(left, top - size);
    pen.lineTo(left + size, top + size * 0.8);
    pen.lineTo(left - size, top + size * 0.8);
    pen.closePath();
  }
  stroke(pen, "#fff", 1.5);
  Object.assign(pen, { fillStyle: LANDSLIDE_COLOUR }).fill();
}

function paintDistricts(pen, view, { shapes }) {
  for (let row = 0; row < shapes.length; row++) {
    const box = shapes.box(row);
    if (!box) continue;
    trace(pen, view, shapes, row);
    pen.setLineDash([2, 3]);
    stroke(pen, "#56616e", 1);
    pen.setLineDash([]);
    pen.font = "italic 12px sans-serif";
    const name = districtName(row);
    if ((box[2] - box[0]) / view.scale > 1.2 * pen.measureText(name).width) {
      paintText(pen, name, view.left((box[0] + box[2]) / 2), view.top((box[1] + box[3]) / 2), "italic 12px");
    }
  }
}

function outline(pen, view, shapes, row, width) {
  const box = shapes?.box(row);
  if (!box) return;
  trace(pen, view, shapes, row);
  if (Math.max(box[2] - box[0], box[3] - box[1]) / view.scale < DOT_PIXELS) {
    pen.beginPath();
    pen.arc(view.left(box[0]), view.top(box[1]), 6, 0, 2 * Math.PI);
  }
  stroke(pen, "#fff", width + 2.5);
  stroke(pen, INK, width);
}

function paintRunout(pen, view, row) {
  for (const { row: shape, zone } of data.proximity_zones?.where("catchment", row) ?? []) {
    paintShapes(pen, view, data.proximity_zones.shapes, [shape], {
      colour: config.colours.zones[zone],
      dot: 0,
      alpha: 0.6,
    });
  }
}

/** A facility is shown with the path of each catchment above it. */
function paintChosen(pen, view, { list, row }, isClose) {
  outline(pen, view, data[list].shapes, row, 2);
  if (!isClose || list === "slopes") return;
  const catchments = list === "catchments" ? [row] : exposuresOf(list, row).map((each) => each.catchment);
  for (const path of catchments.flatMap((each) => data.flow_paths?.rowsWhere("catchment", each) ?? [])) {
    trace(pen, view, data.flow_paths.shapes, path);
    stroke(pen, "#fff", 3.5);
    pen.setLineDash([6, 4]);
    stroke(pen, config.colours.path, 2);
    pen.setLineDash([]);
  }
}

/** Where a site's pin points: a place inside it, or else the middle of its box. */
function anchorOf(table, row) {
  const box = table.shapes?.box(row),
    { easting_m: x, northing_m: y } = table.columns;
  return box && (known(x?.[row]) ? [x[row], y[row]] : [(box[0] + box[2]) / 2, (box[1] + box[3]) / 2]);
}

/** Numbers the highest ranks in view, each beside its site and clear of the others. Returns where they stand. */
function paintPins(pen, view, table, shown, most = PINS) {
  const pins = [],
    box = view.box();
  for (let row = 0; row < table.length && pins.length < most && table.columns.pll?.[row] > 0; row++) {
    if ((shown && !shown[row]) || !table.shapes?.touches(row, box)) continue;
    const [x, y] = anchorOf(table, row),
      left = view.left(x),
      top = view.top(y),
      text = table === data.facilities ? String(row + 1) : table.columns.map_label[row];
    const half = Math.max(9, 3.4 * text.length + 4);
    const isFree = ([l, t]) =>
      l > half &&
      l < view.width - half &&
      t > 9 &&
      t < view.height - (l < SCALE_BAR_PIXELS ? 40 : 9) &&
      pins.every((pin) => Math.abs(pin.left - l) > pin.half + half || Math.abs(pin.top - t) > 19);
    const spot = [
      [0, -20],
      [22, -12],
      [-22, -12],
      [22, 12],
      [-22, 12],
      [0, 20],
    ]
      .map(([l, t]) => [left + l, top + t])
      .find(isFree);
    if (!spot) continue;
    pins.push({ row, left: spot[0], top: spot[1], half, text });
    pen.beginPath();
    pen.moveTo(left, top);
    pen.lineTo(...spot);
    stroke(pen, INK, 1);
  }
  for (const { left, top, half, text } of pins) {
    pen.beginPath();
    pen.roundRect(left - half, top - 9, 2 * half, 18, 9);
    Object.assign(pen, { fillStyle: "#fff" }).fill();
    stroke(pen, INK, 1);
    paintText(pen, text, left, top + 0.5, "bold 11px");
  }
  return pins;
}

function paintScale(pen, view, note) {
  const metres = roundStep(view.scale * 50, 1),
    right = 10 + metres / view.scale,
    bottom = view.height - 10;
  pen.beginPath();
  for (const [left, top] of [
    [10, bottom - 5],
    [10, bottom],
    [right, bottom],
    [right, bottom - 5],
  ])
    pen.lineTo(left, top);
  stroke(pen, "#fffd", 4);
  stroke(pen, INK, 1.2);
  const length = metres < 1000 ? tr`${metres} m` : tr`${metres / 1000} km`;
  paintText(pen, `${length}   ${tr`↑ N`}`, 14, bottom - 11, "11px", "left");
  if (note) paintText(pen, note, view.width - 6, bottom, "10px", "right", CONTOUR_COLOUR);
}

/**
 * Scene: the `list` to colour, its `shown` flags, the `chosen` record, and the `place` that was searched for.
 * A card's map is `bare`: the rest of the list is drawn faintly. `pinned` replaces what `paintPins` is given.
 */
function paintMap(canvas, view, { list, shown, chosen, place, bare, pinned }, density) {
  const [width, height] = [view.width, view.height].map((size) => Math.round(size * density));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const pen = canvas.getContext("2d", { alpha: false }),
    isClose = view.scale < CLOSE_M_PER_PIXEL * (bare ? 2 : 1);
  pen.setTransform(density, 0, 0, density, 0, 0);
  pen.lineJoin = "round";
  const built = (table, colour) =>
    paintShapes(pen, view, table?.shapes, everyRow(table), {
      colour,
      lineWidth: isClose ? 2 : 0.7,
      dot: isClose ? 2 : 0,
    });
  paintRelief(pen, view);
  const contours = isClose ? paintContours(pen, view) : null;
  paintStreets(pen, view);
  built(data.others, OTHER_COLOUR);
  if (!isClose) built(data.facilities, OTHER_COLOUR);
  const ground = data[mainList()];
  if (bare || (list === "facilities" && isClose)) {
    paintShapes(pen, view, ground.shapes, everyRow(ground), { colour: "#fff8", edge: INK, alpha: 0.35, dot: 0 });
  }
  const alpha = list === "facilities" ? 1 : isClose ? 0.62 : 0.9;
  if (list === "facilities" && isClose) built(data.facilities, BUILT_COLOUR);
  paintRisk(pen, view, data[list], shown, alpha);
  if (isClose && chosen?.list === "catchments") paintRunout(pen, view, chosen.row);
  if (list !== "facilities" && isClose) built(data.facilities, BUILT_COLOUR);
  if (data.districts?.shapes && !bare) paintDistricts(pen, view, data.districts);
  if (place) paintPlace(pen, view, place);
  if (chosen) paintChosen(pen, view, chosen, isClose);
  if (isClose && data.landslides?.shapes && list !== "facilities" && chosen?.list !== "slopes")
    paintLandslides(pen, view, data.landslides.shapes);
  paintScale(pen, view, contours?.note);
  const hasPins = !bare || chosen?.list === "facilities" || place;
  const pins = hasPins ? paintPins(pen, view, ...(pinned ?? [data[list], shown])) : [];
  const names = isClose ? paintNames(pen, view, contours, pins, place?.title) : [];
  canvas.dataset.names = [...names].join("\n");
  return pins;
}
