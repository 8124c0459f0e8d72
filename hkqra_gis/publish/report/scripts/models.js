// The cards' panels on barriers, on the two hillside models, and on where debris comes from.
/* global tr, said, optionPanel, siteLink */
/* exported modelPanels */

const SOURCE_COLOUR = "#6a1b9a";

function comparison(site) {
  if (!known(site.rank_runout)) return null;
  const rows = [
    [tr`Report 191`, whole(site.rank_report_191), figure(site.pll_report_191, 2)],
    [tr`Runout model`, whole(site.rank_runout), figure(site.pll_runout, 2)],
  ];
  return [
    html("p", {}, html("strong", {}, label(site.high_in, "high_in"))),
    smallTable([tr`Model`, tr`Rank`, tr`Deaths a year`], rows),
    paragraph(
      ...said(site, "agreement"),
      known(site.arrival_ratio) &&
        tr`Beside Report 191, the runout model gives ${figure(site.source_ratio, 2)} times the landslides, and ${figure(site.arrival_ratio, 2)} times the deaths from each before barriers.`,
    ),
  ];
}

/** A map of the ground in these catchments from which most debris arrives. Only the higher ranks have it. */
function sourceMap(chosen, catchments) {
  const ground = catchments.flatMap((row) => data.source_ground?.where("catchment", row) ?? []);
  if (!ground.length) return null;
  const { shapes } = data.source_ground;
  const overlay = (pen, view) => {
    pen.beginPath();
    for (const { row, pixel_m: pixelM } of ground) {
      const side = pixelM / view.scale;
      for (const i of shapes.vertices(row))
        pen.rect(view.left(shapes.x[i]) - side / 2, view.top(shapes.y[i]) - side / 2, side, side);
    }
    Object.assign(pen, { fillStyle: SOURCE_COLOUR, globalAlpha: 0.6 }).fill();
    pen.globalAlpha = 1;
  };
  const canvas = placeMap(siteBox(chosen.list, chosen.row), { sites: [], chosen, overlay });
  canvas.ariaLabel = tr`Map of where landslides start`;
  const note = tr`By the runout model, four fifths of the debris that strikes buildings and routes from a catchment starts on the purple ground. Larger landslides count for more.`;
  return [canvas, html("p", { class: "note" }, note)];
}

function facilitySources(chosen, choose) {
  const shares = (data.strikes?.where("facility", chosen.row) ?? []).sort((a, b) => b.percent - a.percent);
  if (!shares.length) return [];
  const name = (row) =>
    row < 0
      ? tr`Ground in no catchment`
      : siteLink({ list: "catchments", row }, choose, data.catchments.record(row).map_label);
  const rows = shares.map((share) => [name(share.catchment), percent(share.percent / 100)]);
  const catchments = shares.map((share) => share.catchment);
  return [
    panel(tr`Where its debris comes from`, smallTable([tr`Source, by the runout model`, tr`Share`], rows)),
    panel(tr`Where those landslides start`, sourceMap(chosen, catchments)),
  ];
}

function modelPanels(list, site, choose) {
  const chosen = { list, row: site.row };
  if (list === "slopes") return [];
  if (list === "facilities") return facilitySources(chosen, choose);
  const barriers = paragraph(...said(site, "barriers"));
  return [
    panel(tr`Where its debris comes from`, sourceMap(chosen, [site.row])),
    panel(known(site.rank_runout) ? tr`The two models` : tr`Barriers`, comparison(site), barriers),
    optionPanel(site),
  ];
}
