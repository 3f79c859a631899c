// Paints a panel's visible window pixel by pixel. Each pixel of a map takes the colour of the
// nearest point, so log and uneven axes come out true, and nothing is averaged at any zoom.

const [WHITE, HATCH] = ["#FFFFFF", "#B5B5B5"].map(pixel);
const DIRECTION = "direction";

// Between a window on an axis and shares of a frame's side.
class Span {
  constructor(low, high, isLog) {
    Object.assign(this, { low, high, isLog });
  }

  place(share) {
    const { low, high } = this;
    return this.isLog ? low * (high / low) ** share : low + (high - low) * share;
  }

  share(place) {
    const { low, high } = this;
    return this.isLog ? Math.log(place / low) / Math.log(high / low) : (place - low) / (high - low);
  }
}

// The part of a position under each pixel along a side.
function underPixels(dimension, span, count, step) {
  return Array.from({ length: count }, (_, i) => [
    [dimension.name, dimension.nearest(span.place((i + 0.5) / count), step)],
  ]);
}

function fillCells({ pixels, width, height, ratio }, colour) {
  const [gap, line] = [Math.round(8 * ratio), Math.ceil(ratio)];
  for (let y = 0, i = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      const code = colour(x, height - 1 - y);
      pixels[i++] = code !== HATCHED ? code : (x + y) % gap < line ? HATCH : WHITE;
    }
  }
}

function paintMap(sheet, panel, position) {
  const { plate, x, y, array } = panel;
  const columns = underPixels(x, panel.across, sheet.width, array.step(x.name));
  const rows = underPixels(y, panel.up, sheet.height, array.step(y.name));
  const cells = new Cells(plate.arrays, position, columns, rows);
  fillCells(sheet, cells.colours(panel.description.colour));
}

function paintStrip(sheet, panel, position) {
  const { plate, x, array } = panel;
  const columns = underPixels(x, panel.across, sheet.width, array.step(x.name));
  const rows = combinations(plate.directions);
  const colour = new Cells(plate.arrays, position, columns, rows).colours(panel.description.colour);
  fillCells(sheet, (column, y) => colour(column, Math.floor((y * rows.length) / sheet.height)));
}

// Dots that overlap add up, so that a diagram is darker where it is denser.
function dot({ pixels, width, height }, x, y, size, code, opacity) {
  const [left, top] = [Math.round(x - size / 2), Math.round(height - y - size / 2)];
  for (let row = Math.max(top, 0); row < Math.min(top + size, height); row++) {
    for (let column = Math.max(left, 0); column < Math.min(left + size, width); column++) {
      const before = pixels[row * width + column] >>> 24;
      pixels[row * width + column] =
        (code & 0xffffff) | (Math.ceil(before + (255 - before) * opacity) << 24);
    }
  }
}

function paintScatter(sheet, panel, position) {
  const { plate, x } = panel;
  const kept = panel.keptPoints();
  const cells = new Cells(
    plate.arrays,
    position,
    kept.map((i) => [[x.name, i]]),
    [[]],
  );
  const colour = cells.colours(panel.description.colour);
  const size = Math.round(sheet.ratio * Math.min(Math.max(300 / Math.sqrt(kept.length), 2), 9));
  kept.forEach((index, column) => {
    const [across, up] = panel.sharesOf(new Map([[x.name, index]]));
    const [at, code] = [[across * sheet.width, up * sheet.height], colour(column, 0)];
    if (size > 4) dot(sheet, ...at, size + 2, HATCH, 1);
    dot(sheet, ...at, size, code === HATCHED ? WHITE : code, 1);
  });
}

// The table of one of a panel's marks, with a column for each of these indices of the axis.
function cellsOf(panel, mark, position, indices) {
  const { plate, x } = panel;
  const rows = combinations(mark.spread.map((name) => plate.dimensions.get(name)));
  const base = new Map([...position, ...Object.entries(panel.description.fixed)]);
  return new Cells(
    plate.arrays,
    base,
    indices.map((i) => [[x.name, i]]),
    rows,
  );
}

function keptBetween(dimension, low, high, step) {
  const [first, last] = [low, high].map((place) => dimension.nearest(place, step));
  return Array.from({ length: (last - first) / step + 1 }, (_, i) => first + i * step);
}

function paintDots(sheet, panel, position) {
  const { plate, x, across, up } = panel;
  for (const mark of panel.description.marks) {
    const indices = keptBetween(
      x,
      across.low,
      across.high,
      plate.arrays.get(mark.array).step(x.name),
    );
    const cells = cellsOf(panel, mark, position, indices);
    const [value, colour] = [cells.values(mark.array), cells.colours(mark.colour)];
    const [room, isCloud] = [
      sheet.width / indices.length / sheet.ratio,
      mark.spread.includes("sample"),
    ];
    const size = Math.round(
      sheet.ratio * Math.min(Math.max(room, isCloud ? 1 : 2), isCloud ? 3 : 5),
    );
    const crowd =
      (cells.rows.length * size * Math.max(size / sheet.ratio / room, 1)) / sheet.height;
    const opacity = isCloud ? Math.min(Math.max(0.6 / crowd, 0.03), 1) : 1;
    const dashed = mark.dashed && pixel(mark.dashed);
    const places = indices.map((i) => across.share(x.places[i]) * sheet.width);
    // The most stable root comes first, and is drawn last. So is the way down, and thinner.
    const hasWays = mark.spread.includes(DIRECTION);
    const order = [...cells.rows.keys()];
    for (const row of hasWays ? order : order.reverse()) {
      const extra = hasWays && row < order.length / 2 ? Math.round(2 * sheet.ratio) : 0;
      for (let column = 0; column < places.length; column++) {
        const y = up.share(value(column, row)) * sheet.height;
        const code = y >= 0 && y <= sheet.height ? colour(column, row) : 0;
        const isGap =
          code === dashed && room < 3 && places[column] % (9 * sheet.ratio) < 4 * sheet.ratio;
        if (code && !isGap) dot(sheet, places[column], y, size + extra, code, opacity);
      }
    }
  }
}

function paintStack(sheet, panel, position) {
  const { x, across, up, array } = panel;
  const indices = underPixels(x, across, sheet.width, array.step(x.name)).map(([[, i]]) => i);
  const floors = new Float64Array(sheet.width);
  const rowOf = (share) =>
    Math.min(Math.max(Math.round(up.share(share) * sheet.height), 0), sheet.height);
  for (const mark of panel.description.marks) {
    const spread = mark.spread.filter((name) => name !== DIRECTION);
    const cells = cellsOf(panel, { spread }, position, indices);
    const [value, colour] = [cells.values(mark.array), cells.colours(mark.colour)];
    for (const row of cells.rows.keys()) {
      for (let column = 0; column < sheet.width; column++) {
        const bottom = rowOf(floors[column]);
        floors[column] += value(column, row) || 0;
        for (let y = bottom; y < rowOf(floors[column]); y++) {
          sheet.pixels[(sheet.height - 1 - y) * sheet.width + column] = colour(column, row);
        }
      }
    }
  }
}

// As the columns of a Bokeh source. Curves are few, so Bokeh draws them.
function curvesOf(panel, position) {
  const { plate, x } = panel;
  const curves = { xs: [], ys: [], colour: [], dash: [] };
  for (const mark of panel.description.marks) {
    const indices = keptBetween(x, ...x.limits, plate.arrays.get(mark.array).step(x.name));
    const cells = cellsOf(panel, mark, position, indices);
    const [value, colour] = [cells.values(mark.array), cells.colours(mark.colour)];
    for (const row of cells.rows.keys()) {
      const codes = indices.map((_, column) => colour(column, row));
      const ys = codes.map((code, column) => (code ? value(column, row) : NaN));
      curves.xs.push(indices.map((i) => x.places[i]));
      curves.ys.push(ys.map((y) => (Number.isFinite(y) ? y : NaN)));
      curves.colour.push(cssColour(codes.find(Boolean) ?? 0));
      curves.dash.push(
        mark.spread.includes(DIRECTION) && row >= cells.rows.length / 2 ? [6, 5] : [],
      );
    }
  }
  return curves;
}

const PAINTERS = {
  map: paintMap,
  history: paintMap,
  strip: paintStrip,
  scatter: paintScatter,
  dots: paintDots,
  stack: paintStack,
  // A lone value has no line, so short curves have their points marked.
  curves: (sheet, panel, position) => panel.x.size <= 100 && paintDots(sheet, panel, position),
};
