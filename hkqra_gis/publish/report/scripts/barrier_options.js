// The card's panel on a new barrier.
/* global tr, said */
/* exported optionPanel */

const OPTION_MARGIN_M = 60;

/** A map of the line and the ground around it. All of a catchment's options stand on that one line. */
function optionMap(site, { row }) {
  const { shapes } = data.barrier_options;
  const box = [...shapes.boxes.slice(4 * row, 4 * row + 4)].map((edge, i) => edge + (i < 2 ? -1 : 1) * OPTION_MARGIN_M);
  const overlay = (pen, view) => {
    trace(pen, view, shapes, row);
    stroke(pen, "#fff", 7);
    stroke(pen, config.colours.option, 4);
  };
  const canvas = placeMap(box, { sites: [], chosen: { list: "catchments", row: site.row }, overlay });
  canvas.ariaLabel = tr`Map of the barrier`;
  return canvas;
}

function optionTable(site, options) {
  const strongIf = (option, text) => (option.recommended ? html("strong", {}, text) : text);
  const rows = options.map((option) =>
    [
      whole(option.capacity_m3),
      figure(option.cost_hkd / 1e6),
      percent(option.pll_removed_report_191 / site.pll_report_191),
      percent(option.pll_removed_runout / site.pll_runout),
      figure(option.icaf_hkd / 1e6),
      label(option.verdict_after, "verdict"),
    ].map((text) => strongIf(option, text)),
  );
  const headings = [tr`Holds (m³)`, tr`Cost`, tr`Report 191`, tr`Runout model`, tr`For each life`, tr`Verdict after`];
  return [
    html("div", { class: "options" }, smallTable(headings, rows)),
    html(
      "p",
      { class: "note" },
      tr`Costs are assumed, and in millions of HK$. Each model gives the share of this catchment’s risk that is removed. The verdict is that of its assessment unit.`,
    ),
  ];
}

function optionPanel(site) {
  const options = data.barrier_options?.where("catchment", site.row) ?? [];
  if (!options.length) return panel(tr`A new barrier`, site.pll > 0 && paragraph(...said(site, "design")));
  return [
    panel(tr`A new barrier`, optionMap(site, options[0]), paragraph(...said(site, "design"))),
    panel(tr`What each size would buy`, optionTable(site, options)),
  ];
}
