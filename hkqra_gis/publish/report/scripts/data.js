// Unpacks what packing.py wrote.

const ARRAY_TYPES = { int8: Int8Array, int32: Int32Array, float32: Float32Array };
const ESCAPE = -128;

/** Ascii85, with ~ for <. */
function decoded(text) {
  const codes = new Uint8Array(5 * Math.ceil(text.length / 5)).fill(117, text.length);
  new TextEncoder().encodeInto(text, codes);
  const digits = Uint8Array.from({ length: 128 }, (_, code) => (code === 126 ? 60 : code) - 33);
  const words = new DataView(new ArrayBuffer((codes.length / 5) * 4));
  for (let i = 0, at = 0; i < codes.length; i += 5, at += 4) {
    const high = ((digits[codes[i]] * 85 + digits[codes[i + 1]]) * 85 + digits[codes[i + 2]]) * 85;
    words.setInt32(at, (Math.imul(high + digits[codes[i + 3]], 85) + digits[codes[i + 4]]) | 0);
  }
  return new Uint8Array(words.buffer, 0, words.byteLength - (codes.length - text.length));
}

async function inflated(text) {
  const stream = new Response(decoded(text)).body.pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

function readArray(block, { type, offset, length }) {
  const size = ARRAY_TYPES[type].BYTES_PER_ELEMENT;
  if (size === 1) return new ARRAY_TYPES[type](block.buffer, block.byteOffset + offset, length);
  const bytes = new Uint8Array(length * size);
  for (let plane = 0; plane < size; plane++) {
    const start = offset + plane * length;
    for (let i = 0; i < length; i++) bytes[i * size + plane] = block[start + i];
  }
  return new ARRAY_TYPES[type](bytes.buffer);
}

function readColumn(block, description) {
  const values = readArray(block, description);
  if (!description.texts) return values;
  const texts = new Array(values.length);
  for (let i = 0, code = 0; i < values.length; i++) texts[i] = description.texts[(code += values[i])] ?? null;
  return texts;
}

function readAxis(block, axis, step, Values = Float64Array) {
  const short = readArray(block, axis.short);
  const long = readArray(block, axis.long);
  const values = new Values(short.length);
  for (let i = 0, next = 0, position = 0; i < short.length; i++) {
    position += short[i] === ESCAPE ? long[next++] : short[i];
    values[i] = position * step;
  }
  return values;
}

function startsOf(counts) {
  const starts = new Int32Array(counts.length + 1);
  for (let i = 0; i < counts.length; i++) starts[i + 1] = starts[i] + counts[i];
  return starts;
}

/** Shape i has the runs firstRun[i] up to firstRun[i + 1], and run r the vertices from firstVertex[r] likewise. */
class Shapes {
  constructor(block, description) {
    this.dimensions = readArray(block, description.dimensions);
    this.firstRun = startsOf(readArray(block, description.runs));
    this.firstVertex = startsOf(readArray(block, description.vertices));
    [this.x, this.y] = description.axes.map((axis) => readAxis(block, axis, description.step));
    this.length = this.dimensions.length;
    this.boxes = new Float64Array(4 * this.length);
    for (let shape = 0; shape < this.length; shape++) this.measure(shape);
  }

  measure(shape) {
    let west = Infinity,
      south = Infinity,
      east = -Infinity,
      north = -Infinity;
    const stop = this.firstVertex[this.firstRun[shape + 1]];
    for (let i = this.firstVertex[this.firstRun[shape]]; i < stop; i++) {
      const x = this.x[i],
        y = this.y[i];
      if (x < west) west = x;
      if (x > east) east = x;
      if (y < south) south = y;
      if (y > north) north = y;
    }
    const boxes = this.boxes,
      at = 4 * shape;
    boxes[at] = west;
    boxes[at + 1] = south;
    boxes[at + 2] = east;
    boxes[at + 3] = north;
  }

  vertices(shape) {
    return range(this.firstVertex[this.firstRun[shape]], this.firstVertex[this.firstRun[shape + 1]]);
  }

  /** West, south, east and north; null for a record with no position. */
  box(shape) {
    return Number.isFinite(this.boxes[4 * shape]) ? [...this.boxes.subarray(4 * shape, 4 * shape + 4)] : null;
  }

  touches(shape, box) {
    const own = this.boxes,
      at = 4 * shape;
    return own[at] <= box[2] && own[at + 1] <= box[3] && own[at + 2] >= box[0] && own[at + 3] >= box[1];
  }

  wholeBox() {
    const box = [Infinity, Infinity, -Infinity, -Infinity];
    this.boxes.forEach(
      (value, i) => (box[i % 4] = i % 4 < 2 ? Math.min(box[i % 4], value) : Math.max(box[i % 4], value)),
    );
    return Number.isFinite(box[0]) ? box : null;
  }
}

class Table {
  constructor(block, description) {
    this.length = description.length;
    this.columns = {};
    for (const [name, column] of Object.entries(description.columns)) this.columns[name] = readColumn(block, column);
    this.shapes = description.shapes && new Shapes(block, description.shapes);
    this.groups = {};
  }

  record(row) {
    const record = { row };
    for (const name in this.columns) record[name] = this.columns[name][row];
    return record;
  }

  rowsWhere(name, value) {
    if (!this.groups[name]) {
      const groups = (this.groups[name] = new Map());
      this.columns[name]?.forEach((key, row) => (groups.get(key) ?? groups.set(key, []).get(key)).push(row));
    }
    return this.groups[name].get(value) ?? [];
  }

  where(name, value) {
    return this.rowsWhere(name, value).map((row) => this.record(row));
  }
}

const everyRow = (table) => (table ? (table.rows ??= range(0, table.length)) : []);

/** The tables by name. One that the run lacks is absent. */
const data = {};

async function loadData() {
  const bytes = await inflated(byId("data").textContent);
  const headLength = new DataView(bytes.buffer).getUint32(0, true);
  const descriptions = JSON.parse(new TextDecoder().decode(bytes.subarray(4, 4 + headLength)));
  const block = bytes.subarray(4 + headLength);
  for (const [name, description] of Object.entries(descriptions)) {
    data[name] = description.grid ? lazyGrid(block, description.grid) : new Table(block, description);
  }
}

/** Heights are unpacked when a map first comes close enough for contours. */
function lazyGrid(block, description) {
  let grid;
  const unpack = () => {
    const values = readAxis(block, description.values, description.step, Float32Array);
    for (let i = description.columns; i < values.length; i++) values[i] += values[i - description.columns];
    for (let i = 0; i < values.length; i++) if (values[i] < -description.step / 2) values[i] = NaN;
    return { ...description, values };
  };
  return { grid: () => (grid ??= unpack()) };
}

function boxAround(boxes) {
  const given = boxes.filter(Boolean);
  if (!given.length) return null;
  return [0, 1, 2, 3].map((side) => (side < 2 ? Math.min : Math.max)(...given.map((box) => box[side])));
}
