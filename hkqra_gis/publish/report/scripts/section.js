// Draws the geometry of sections.py. Both axes share one scale, so that an angle on the page is the true angle.

const CARD_PICTURE = [360, 240];
const GROUND_STYLE = { fill: "#e6e0d0", stroke: "#6d6347", "stroke-width": 1.5, "stroke-linejoin": "round" };
const SIGHT_COLOUR = "#b3261e";
const SAME_DISTANCE_M = 5;
const LEAST_LABELLED_PIXELS = 90;

/** A function from distance and height, in metres, to pixels, which fits `points` into the picture. */
function sectionScale(points) {
  const [width, height] = CARD_PICTURE,
    box = boxAround(points.map(([x, z]) => [x, z, x, z]));
  const across = Math.max(box[2] - box[0], 1),
    up = Math.max(box[3] - box[1], 1);
  const perMetre = Math.min((width - 80) / across, (height - 85) / up);
  const left = 48 + (width - 80 - across * perMetre) / 2,
    bottom = (height + up * perMetre) / 2 - 6;
  return Object.assign(([x, z]) => [left + (x - box[0]) * perMetre, bottom - (z - box[1]) * perMetre], { perMetre });
}

/** The ground through `traced`, below any that is only `sketched`. */
function groundShape(traced, sketched = []) {
  const points = [...sketched, ...traced];
  const floor = Math.max(...points.map(([, top]) => top)) + 26;
  const line = { ...GROUND_STYLE, class: "ground", fill: "none" };
  return [
    svg("polygon", {
      fill: GROUND_STYLE.fill,
      points: pointList([[points[0][0], floor], ...points, [points.at(-1)[0], floor]]),
    }),
    sketched.length > 1 && svg("polyline", { ...line, "stroke-dasharray": "5 4", points: pointList(sketched) }),
    svg("polyline", { ...line, points: pointList(traced) }),
  ];
}

const sectionText = ([x, y], text, anchor = "middle") =>
  svg("text", { class: "halo", x, y, "text-anchor": anchor }, text);

function facilityMark([x, y], isBuilding) {
  const corners = isBuilding
    ? [
        [0, 0],
        [0, -11],
        [7, -17],
        [14, -11],
        [14, 0],
      ]
    : [
        [-2, 2],
        [-2, -3],
        [14, -3],
        [14, 2],
      ];
  return svg("polygon", {
    class: "facility",
    fill: BUILT_COLOUR,
    points: pointList(corners.map(([right, down]) => [x + right, y + down])),
  });
}

/** The line from a facility up to a top on its left, with the angle between it and the level. */
function sightLine([x, y], [topX, topY], degrees, isSmall) {
  const angle = Math.atan2(y - topY, x - topX),
    radius = Math.min(44, Math.hypot(x - topX, y - topY) * 0.6);
  const arc = `M${x - radius} ${y}A${radius} ${radius} 0 0 1 ${x - radius * Math.cos(angle)} ${y - radius * Math.sin(angle)}`;
  const [textX, textY] = isSmall ? [x + 16, Math.min(topY, y - 17) - 6] : [x - radius - 4, y - 4];
  const line = { stroke: SIGHT_COLOUR, fill: "none" };
  return [
    svg("polyline", {
      ...line,
      "stroke-dasharray": "2 3",
      points: pointList([
        [x, y],
        [topX, y],
        [topX, topY],
      ]),
    }),
    svg("line", { ...line, "stroke-width": 1.6, x1: x, y1: y, x2: topX, y2: topY }),
    svg("path", { ...line, d: arc }),
    svg("circle", { cx: topX, cy: topY, r: 3, fill: SIGHT_COLOUR }),
    svg(
      "text",
      { class: "halo", x: textX, y: textY, "text-anchor": "end", "font-weight": 700, "font-size": 13 },
      `${Math.round(degrees)}°`,
    ),
  ];
}

const sectionPicture = (description, ...children) =>
  svg("svg", { viewBox: `0 0 ${CARD_PICTURE.join(" ")}`, role: "img", "aria-label": description }, children);

/** The ground that is sketched and the ground that is traced, as `ground_of` in sections.py gives them. */
function groundOf(exposure, foot, top) {
  const sketched = known(exposure.summit_m) ? [[-exposure.summit_back_m, exposure.summit_m], top] : [top];
  const [path] = data.profiles?.rowsWhere("catchment", exposure.catchment) ?? [];
  if (exposure.is_off_path || !known(path)) return [[...sketched, foot], [foot]];
  const { shapes } = data.profiles;
  const profile = shapes.vertices(path).map((i) => [shapes.x[i], shapes.y[i]]);
  const above = profile.filter(([x]) => x > 0 && x < foot[0] - SAME_DISTANCE_M);
  const below = profile.filter(([x, z]) => x > foot[0] + SAME_DISTANCE_M && z <= foot[1]);
  return [sketched, [top, ...above, foot, ...below]];
}

/** The hill from its top, and the sight line of one exposure. */
function longSection(exposure) {
  const { top_distance_m: distance, top_elevation_m: topHeight, ground_elevation_m: footHeight } = exposure;
  if (![distance, topHeight, footHeight].every(known)) return null;
  const ends = [
    [distance, footHeight],
    [0, topHeight],
  ];
  const ground = groundOf(exposure, ...ends);
  const scale = sectionScale(ground.flat()),
    [foot, top] = ends.map(scale);
  const [sketched, traced] = ground.map((part) => part.map(scale));
  // A path stops at the first building, which would then seem to hang in the air.
  if (traced.at(-1)[0] < foot[0] + 20) traced.push([foot[0] + 20, traced.at(-1)[1]]);
  const facility = data.facilities.record(exposure.facility),
    degrees = exposure.angular_elevation_deg;
  const hasSummit = known(exposure.summit_m),
    isSmall = hasSummit && foot[0] - top[0] < LEAST_LABELLED_PIXELS;
  const peak = hasSummit
    ? tr`Top of the hill, ${whole(exposure.summit_m - footHeight)} m higher`
    : tr`Top of the steep ground`;
  const picture = sectionPicture(
    tr`Long section: the top of the steep ground is ${Math.round(degrees)}° above the facility`,
    groundShape(traced, sketched),
    sightLine(foot, top, degrees, isSmall),
    facilityMark(foot, !isRoute(facility)),
    !isSmall && [
      sectionText([top[0] - 5, (top[1] + foot[1]) / 2 + 4], tr`${whole(topHeight - footHeight)} m`, "end"),
      sectionText([(top[0] + foot[0]) / 2, foot[1] + 15], tr`${whole(distance)} m`),
    ],
    sectionText([Math.min(sketched[0][0] - 4, 200), sketched[0][1] - 9], peak, "start"),
  );
  const note = paragraph(
    tr`The angle (angular elevation) is measured from ${nameOf("facilities", facility)}: the steeper, the more exposed.`,
    hasSummit &&
      tr`The top of its steep ground is ${whole(topHeight - footHeight)} m up and ${whole(distance)} m away.`,
    exposure.is_off_path ? tr`The ground is a sketch between known heights.` : hasSummit && tr`Dashed ground is a sketch.`,
  );
  note.className = "note";
  return [picture, note];
}

/** A sketch from a slope's height and angle, with its facilities at their distances. */
function slopeSection(slope) {
  const { height_m: height, angle_deg: angle, shadow_angle_deg: shadow } = slope;
  const { toe_m: toeAt, foot_m: footAt, back_m: back } = slope;
  if (!known(toeAt)) return null;
  const isBuilding = (side) => slope[`${side}_group`].endsWith("a");
  const margin = height * 0.45;
  const ground = [
    [-(back || 0) - margin, height],
    [0, height],
    [toeAt, 0],
    [Math.max(footAt || 0, toeAt) + margin, 0],
  ];
  const scale = sectionScale(ground),
    crest = scale([0, height]),
    toe = scale([toeAt, 0]);
  const picture = sectionPicture(
    tr`Section of a slope ${figure(height, 2)} m high`,
    groundShape(ground.map(scale)),
    known(footAt) && [
      sightLine(scale([footAt, 0]), crest, shadow),
      facilityMark(scale([footAt, 0]), isBuilding("toe")),
    ],
    known(back) && facilityMark([scale([-back, height])[0] - 14, crest[1]], isBuilding("crest")),
    sectionText([crest[0] - 5, (crest[1] + toe[1]) / 2 + 4], tr`${figure(height, 2)} m`, "end"),
    sectionText([crest[0] + 6, crest[1] - 6], tr`Crest`, "start"),
    sectionText([toe[0], toe[1] + 16], tr`Toe`),
  );
  const notes = [
    angle > 0 ? tr`A sketch from the slope’s height and angle.` : tr`A sketch: the angle of the face is not recorded.`,
    known(footAt) && [" ", tr`The marked angle is from the facility at the toe: the steeper, the more exposed.`],
  ];
  return [picture, html("p", { class: "note" }, notes)];
}
