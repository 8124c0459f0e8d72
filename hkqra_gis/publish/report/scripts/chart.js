// Line, stacked and F-N charts as SVG, from the descriptions that plots.py writes.

const MARGIN = { top: 10, right: 18, bottom: 38, left: 62 };
const LOWEST_FREQUENCY = 1e-9;
const LEFT_N = 0.8; // The axis starts short of 1, so that F(1) shows.
const DASHES = ["", "7 3", "2 3"]; // For grey print.
const TICK_FORMATS = {
  percent: (value) => `${Math.round(value * 100)}%`,
  year: String,
  power: (value) => (value >= 1 ? figure(value) : `10${raised(Math.round(Math.log10(value)))}`),
};
let clipCount = 0;

function roundStep(span, most) {
  const power = 10 ** Math.floor(Math.log10(span / most));
  return power * [1, 2, 5, 10].find((factor) => span / (power * factor) <= most);
}

/** An axis that spans `values`, or its own `low` to `high`, from pixel `start` to pixel `end`. */
function scaleOf(axis, values, start, end, tickPixels) {
  const most = Math.max(Math.floor(Math.abs(end - start) / tickPixels), 2);
  let low = axis.low ?? Math.min(...values),
    high = axis.high ?? Math.max(...values),
    ticks;
  if (axis.log) {
    low = axis.low ?? 10 ** Math.floor(Math.log10(low));
    high = axis.high ?? Math.max(high, low * 10);
    const powers = range(Math.ceil(Math.log10(low) - 1e-9), Math.floor(Math.log10(high) + 1e-9) + 1);
    ticks = powers.filter((power) => power % Math.ceil(powers.length / most) === 0).map((power) => 10 ** power);
    if (3 * powers.length <= most && !axis.format) {
      ticks = ticks.flatMap((tick) => [tick, 2 * tick, 5 * tick]).filter((tick) => tick <= high);
    }
  } else {
    const isYear = axis.format === "year";
    if (!isYear) low = 0;
    if (high <= low) high = low + 1;
    const step = Math.max(roundStep(high - low, most), isYear ? 1 : 0);
    if (!isYear) high = Math.ceil(high / step - 1e-4) * step;
    ticks = range(Math.ceil(low / step), Math.floor(high / step + 1e-9) + 1).map((index) => index * step);
  }
  const warp = axis.log ? (value) => Math.log(Math.max(value, 1e-30)) : (value) => value;
  const scale = (value) => start + ((end - start) * (warp(value) - warp(low))) / (warp(high) - warp(low));
  return Object.assign(scale, {
    low,
    high,
    ticks,
    start,
    end,
    title: axis.title,
    write: TICK_FORMATS[axis.format] ?? figure,
  });
}

function frame(x, y) {
  return [
    x.ticks.map((tick) => [
      svg("line", { class: "grid", x1: x(tick), x2: x(tick), y1: y.start, y2: y.end }),
      svg("text", { x: x(tick), y: y.start + 15, "text-anchor": "middle" }, x.write(tick)),
    ]),
    y.ticks.map((tick) => [
      svg("line", { class: "grid", x1: x.start, x2: x.end, y1: y(tick), y2: y(tick) }),
      svg("text", { x: x.start - 6, y: y(tick) + 4, "text-anchor": "end" }, y.write(tick)),
    ]),
    svg("text", { class: "axis-title", x: (x.start + x.end) / 2, y: y.start + 33, "text-anchor": "middle" }, x.title),
    svg(
      "text",
      { class: "axis-title", transform: `translate(11 ${(y.start + y.end) / 2}) rotate(-90)`, "text-anchor": "middle" },
      y.title,
    ),
  ];
}

/** An F-N description as a line chart: F(N) holds from just above the last N up to N, then drops off the chart. */
function withSteps(chart) {
  const highest = Math.max(...chart.series.map(({ y }) => y[0] ?? 0));
  const longest = Math.max(...chart.series.map(({ x, y }) => x.findLast((_, i) => y[i] >= LOWEST_FREQUENCY) ?? 1));
  const roundUp = (value) => 10 ** Math.ceil(Math.log10(value));
  const least = chart.toeScale ? config.criteria.unacceptable_frequency * chart.toeScale * 5 : 1e-6;
  return {
    ...chart,
    x: { title: tr`Deaths in one landslide, N`, log: true, low: LEFT_N, high: roundUp(Math.max(longest * 1.2, 100)) },
    y: {
      title: tr`Times a year with N or more`,
      log: true,
      format: "power",
      low: LOWEST_FREQUENCY,
      high: roundUp(Math.max(highest * 2, least)),
    },
    series: chart.series.map(({ name, x, y }) => ({
      name,
      x: [LEFT_N, ...x.flatMap((n) => [n, n])],
      y: [...y.flatMap((frequency) => [frequency, frequency]), LOWEST_FREQUENCY / 10],
    })),
  };
}

function regions(toeScale, x, y) {
  const { scrutiny_deaths: scrutiny, max_deaths: most } = config.criteria;
  const upper = config.criteria.unacceptable_frequency * toeScale,
    lower = config.criteria.acceptable_frequency * toeScale;
  const [green, yellow, orange, red] = config.colours.bands;
  const below = (line, first, last, fill) => {
    const corners = [
      [first, line / first],
      [last, line / last],
      [last, 1e-20],
      [first, 1e-20],
    ];
    return svg("polygon", {
      points: pointList(corners.map(([n, f]) => [x(n), y(f)])),
      fill,
      stroke: "#8b939c",
      "stroke-width": 0.8,
    });
  };
  const far = Math.min(x.high, scrutiny) / 1.15;
  return [
    svg("rect", { x: x.start, y: y.end, width: x.end - x.start, height: y.start - y.end, fill: red }),
    below(upper, LEFT_N / 2, scrutiny, yellow),
    below(lower, LEFT_N / 2, scrutiny, green),
    below(upper, scrutiny, most, orange),
    svg("text", { x: x.end - 6, y: y.end + 15, "text-anchor": "end" }, tr`Unacceptable`),
    svg("text", { x: x(far), y: y(Math.sqrt(upper * lower) / far), "text-anchor": "end" }, tr`ALARP`),
    svg("text", { x: x.start + 6, y: y.start - 7 }, tr`Broadly acceptable`),
    x.high > scrutiny &&
      svg(
        "text",
        { transform: `translate(${x(Math.sqrt(scrutiny * most)) + 4} ${y.start - 4}) rotate(-90)` },
        tr`Scrutiny`,
      ),
  ];
}

function stacked(series) {
  let below = series[0].y.map(() => 0);
  return series.map((each) => ({ ...each, y: (below = below.map((value, i) => value + each.y[i])) })).reverse();
}

function seriesStyle(chart, index) {
  const colour = config.colours.series[index % config.colours.series.length];
  if (chart.kind === "stack") return { fill: colour, stroke: "#fff", "stroke-width": 0.5 };
  return { fill: "none", stroke: colour, "stroke-width": 2, "stroke-dasharray": DASHES[index % DASHES.length] || null };
}

function seriesShape(chart, series, index, x, y) {
  const points = series.x.map((value, i) => [x(value), y(series.y[i])]);
  const style = seriesStyle(chart, index);
  if (chart.kind === "stack") {
    return svg("polygon", {
      ...style,
      points: pointList([[points[0][0], y.start], ...points, [points.at(-1)[0], y.start]]),
    });
  }
  if (points.length === 1) return svg("circle", { cx: points[0][0], cy: points[0][1], r: 4, fill: style.stroke });
  return svg("polyline", { ...style, points: pointList(points) });
}

function chartKey(chart, series) {
  const sample = (index) =>
    chart.kind === "stack"
      ? svg("rect", { width: 26, height: 10, ...seriesStyle(chart, index) })
      : svg("line", { x2: 26, y1: 5, y2: 5, ...seriesStyle(chart, index) });
  return html(
    "ul",
    { class: "keys" },
    series.map(({ name }, index) => html("li", {}, svg("svg", {}, sample(index)), name)),
  );
}

function chartMark(mark, index, x, y) {
  const left = x(mark.x),
    top = y(mark.y),
    isOnRight = left > (x.start + x.end) / 2;
  // The curve rises, so the room is above a mark on its left and below it on its right.
  const place = { x: left + (isOnRight ? -8 : 8), y: Math.max(top + (isOnRight ? -6 : 16), y.end + 10) };
  return [
    svg("circle", { cx: left, cy: top, r: 4.5, fill: index ? "#fff" : INK, stroke: INK, "stroke-width": 1.5 }),
    svg("text", { class: "halo", ...place, "text-anchor": isOnRight ? "end" : "start" }, mark.name),
  ];
}

function drawChart(description, width, height) {
  const chart = description.kind === "fn" ? withSteps(description) : description;
  const series = chart.kind === "stack" ? stacked(chart.series) : chart.series;
  const left = chart.kind === "fn" ? MARGIN.left - 12 : MARGIN.left;
  const x = scaleOf(
    chart.x,
    series.flatMap((each) => each.x),
    left,
    width - MARGIN.right,
    52,
  );
  const y = scaleOf(
    chart.y,
    series.flatMap((each) => each.y),
    height - MARGIN.bottom,
    MARGIN.top,
    34,
  );
  const clip = `clip-${clipCount++}`;
  const clipped = (children) => svg("g", { "clip-path": chart.kind === "fn" ? `url(#${clip})` : null }, children);
  const picture = svg(
    "svg",
    { viewBox: `0 0 ${width} ${height}` },
    svg(
      "clipPath",
      { id: clip },
      svg("rect", { x: x.start, y: y.end, width: x.end - x.start, height: y.start - y.end }),
    ),
    chart.toeScale && clipped(regions(chart.toeScale, x, y)),
    frame(x, y),
    clipped(series.map((each, index) => seriesShape(chart, each, index, x, y))),
    (chart.marks ?? []).map((mark, index) => chartMark(mark, index, x, y)),
  );
  return series[0].name ? [picture, chartKey(chart, series)] : [picture];
}

/** Each chart at the width that it has or, for paper, that it will have. */
function drawPageCharts(forPaper = false) {
  for (const holder of document.querySelectorAll("[data-chart]")) {
    const paperWidth = holder.closest(".figures") ? 380 : 790;
    const width = Math.max(forPaper ? paperWidth : holder.clientWidth, 280);
    holder.replaceChildren(...drawChart(JSON.parse(holder.dataset.chart), width, width < 450 ? 260 : 310));
  }
}
