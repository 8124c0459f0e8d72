// Shapes and text on a canvas.

const CLOSE_M_PER_PIXEL = 6; // Nearer than this, buildings and past landslides are shown.
const DOT_PIXELS = 5; // A shape smaller than this is a dot.

function trace(pen, view, shapes, shape) {
  pen.beginPath();
  addToPath(pen, view, shapes, shape);
}

/** Leaves out the vertices that are about a pixel from the last. */
function addToPath(pen, view, shapes, shape) {
  for (let run = shapes.firstRun[shape]; run < shapes.firstRun[shape + 1]; run++) {
    const first = shapes.firstVertex[run],
      last = shapes.firstVertex[run + 1] - 1;
    let lastLeft = Infinity,
      lastTop = Infinity;
    for (let i = first; i <= last; i++) {
      const left = view.left(shapes.x[i]),
        top = view.top(shapes.y[i]);
      if (i < last && Math.abs(left - lastLeft) + Math.abs(top - lastTop) < 1.2) continue;
      if (i === first) pen.moveTo(left, top);
      else pen.lineTo(left, top);
      lastLeft = left;
      lastTop = top;
    }
  }
}

/** Style: `colour`, and optionally `edge` for polygons, `lineWidth`, `dot` (its size, or 0 for none) and `alpha`. */
function paintShapes(pen, view, shapes, rows, { colour, edge, lineWidth = 1, dot = 2, alpha = 1 }) {
  if (!shapes) return;
  const box = view.box(),
    own = shapes.boxes;
  const lines = [],
    dotted = new Set();
  Object.assign(pen, { fillStyle: colour, globalAlpha: alpha });
  for (const row of rows) {
    if (!shapes.touches(row, box)) continue;
    const at = 4 * row,
      size = Math.max(own[at + 2] - own[at], own[at + 3] - own[at + 1]) / view.scale;
    if (shapes.dimensions[row] === 1) {
      lines.push(row);
    } else if (size >= DOT_PIXELS) {
      trace(pen, view, shapes, row);
      pen.fill("evenodd");
      if (edge && size > 3 * DOT_PIXELS) stroke(pen, edge, 0.7);
    } else if (dot) {
      const side = Math.max(dot, size * 0.7, shapes.dimensions[row] === 0 && view.scale < CLOSE_M_PER_PIXEL ? 5 : 0);
      const left = view.left((own[at] + own[at + 2]) / 2),
        top = view.top((own[at + 1] + own[at + 3]) / 2);
      const pixel = (top << 14) + (left | 0); // From afar, many dots share a pixel.
      if (!dotted.has(pixel)) pen.fillRect(left - side / 2, top - side / 2, side, side);
      dotted.add(pixel);
    }
  }
  pen.beginPath();
  for (const row of lines) addToPath(pen, view, shapes, row);
  stroke(pen, colour, lineWidth);
  pen.globalAlpha = 1;
}

function stroke(pen, colour, width) {
  Object.assign(pen, { strokeStyle: colour, lineWidth: width }).stroke();
}

function paintText(pen, text, left, top, font, align = "center", colour = INK) {
  Object.assign(pen, { font: `${font} sans-serif`, textAlign: align, textBaseline: "middle" });
  Object.assign(pen, { strokeStyle: "#fffd", lineWidth: 3, fillStyle: colour });
  pen.strokeText(text, left, top);
  pen.fillText(text, left, top);
}
