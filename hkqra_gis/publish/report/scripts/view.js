// What part of the ground a map shows, and the relief under it.

const relief = JSON.parse(byId("relief").textContent);

/** A centre in metres, a scale in metres to the pixel, and a size in pixels. */
class View {
  constructor(x, y, scale, width, height) {
    Object.assign(this, { x, y, scale, width, height });
  }

  static around(box, width, height, leastM = 0) {
    const scale = Math.max((box[2] - box[0]) / width, (box[3] - box[1]) / height) * (leastM ? 1.25 : 1.06);
    const least = Math.max(leastM, 20) / Math.min(width, height);
    return new View((box[0] + box[2]) / 2, (box[1] + box[3]) / 2, Math.max(scale, least), width, height);
  }

  left(x) {
    return (x - this.x) / this.scale + this.width / 2;
  }
  top(y) {
    return (this.y - y) / this.scale + this.height / 2;
  }
  groundAt(left, top) {
    return [this.x + (left - this.width / 2) * this.scale, this.y - (top - this.height / 2) * this.scale];
  }
  box() {
    return [...this.groundAt(0, this.height), ...this.groundAt(this.width, 0)];
  }
}

/** The overview, and the tiles that add detail to it at this scale. */
function reliefFor(view) {
  const [west, south, east, north] = view.box();
  const inView = ({ box }) => box[0] < east && box[1] < north && box[2] > west && box[3] > south;
  return relief.filter((image, index) => index === 0 || (view.scale < relief[0].cell * 0.7 && inView(image)));
}

function loadRelief(image) {
  image.loading ??= new Promise((resolve) => {
    const picture = new Image();
    picture.onload = () => resolve((image.picture = picture));
    picture.src = image.source;
  });
  return image.loading;
}

function paintRelief(pen, view) {
  pen.fillStyle = config.colours.ground;
  pen.fillRect(0, 0, view.width, view.height);
  for (const { picture, box } of reliefFor(view)) {
    // Whole pixels, so that no seam shows between tiles.
    const [left, top, right, bottom] = [view.left(box[0]), view.top(box[3]), view.left(box[2]), view.top(box[1])].map(
      Math.round,
    );
    if (picture) pen.drawImage(picture, left, top, right - left, bottom - top);
  }
}
