// Follows the colourings that colouring.py decides on, and draws their legends.

const HATCHED = 1; // no colour has this code, as it is transparent

// As the bytes of a pixel.
function pixel(colour) {
  const rgb = parseInt(colour.slice(1), 16);
  return (0xff << 24) | ((rgb & 0xff) << 16) | (rgb & 0xff00) | (rgb >> 16);
}

function cssColour(code) {
  return `rgb(${code & 0xff}, ${(code >> 8) & 0xff}, ${(code >> 16) & 0xff})`;
}

// A table whose columns and rows are parts of a position, and `base` is the rest of it.
class Cells {
  constructor(arrays, base, columns, rows) {
    const varying = new Set([...(columns[0] ?? []), ...(rows[0] ?? [])].map(([name]) => name));
    Object.assign(this, { arrays, columns, rows });
    this.base = new Map([...base].filter(([name]) => !varying.has(name)));
    this.readers = new Map();
  }

  // A function from a column and a row to the rank of the array's value there.
  ranks(name, fixed = {}) {
    if (!this.readers.has(name)) {
      const array = this.arrays.get(name);
      const start = array.offset(new Map([...this.base, ...Object.entries(fixed)]));
      const across = Int32Array.from(this.columns, (x) => start + array.offset(x));
      const down = Int32Array.from(this.rows, (x) => array.offset(x));
      const { ranks } = array;
      this.readers.set(name, (column, row) => ranks[across[column] + down[row]]);
    }
    return this.readers.get(name);
  }

  values(name) {
    const [rank, array] = [this.ranks(name), this.arrays.get(name)];
    const isGap = (value) => array.isMissing(value) || (value === 0 && name.endsWith("period"));
    const table = Float64Array.from(array.table, (value) => (isGap(value) ? NaN : value));
    return (column, row) => table[rank(column, row)];
  }

  // A function from a column and a row to a pixel, which is 0 where nothing is drawn.
  colours(node) {
    if (!node || node.colour) {
      const code = !node ? 0 : node.hatched ? HATCHED : pixel(node.colour);
      return () => code;
    }
    if (node.along) {
      const codes = this.rows.map((row) => pixel(node.colours[new Map(row).get(node.along) ?? 0]));
      return (_, row) => codes[row];
    }
    const [rank, { table }] = [this.ranks(node.source, node.fixed), this.arrays.get(node.source)];
    if (node.cases) {
      const other = this.colours(node.other);
      const cases = Array.from(table, (x) =>
        x in node.cases ? this.colours(node.cases[x]) : other,
      );
      return (column, row) => cases[rank(column, row)](column, row);
    }
    const missing = this.colours(node.missing);
    const shades = (node.shades ??= shadesOf(node, table));
    return (column, row) => shades[rank(column, row)] || missing(column, row);
  }
}

function shadesOf({ breaks, colours }, table) {
  const codes = colours.map(pixel);
  const shade = (value) => codes[search(breaks.length, (i) => value >= breaks[i])];
  return Int32Array.from(table, (value) => (Number.isNaN(value) ? 0 : shade(value)));
}

// The names of the arrays that a colouring reads.
function sources(node) {
  if (!node?.source) return [];
  const below = [...Object.values(node.cases ?? {}), node.other, node.missing];
  return [node.source, ...below.flatMap(sources)];
}

// Children that are strings become text, never markup.
function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function legendOf(panels) {
  const swatches = new Map(panels.flatMap((x) => x.legend).map((x) => [x.name, x]));
  const entries = [...swatches.values()].map(({ name, colour, hatched }) => {
    const className = hatched ? "swatch hatched" : "swatch";
    return element("li", {}, element("span", { className, style: `background: ${colour}` }), name);
  });
  const bars = panels
    .flatMap((x) => x.ramps)
    .flatMap(({ label, colours, ticks }) => {
      const labels = ticks.map(([share, text]) =>
        element("span", { style: `left: ${100 * share}%` }, text),
      );
      const style = `background: linear-gradient(to right, ${colours.join()})`;
      return [element("p", {}, label), element("div", { className: "bar", style }, ...labels)];
    });
  const title = panels[0].legendTitle ? [element("p", {}, panels[0].legendTitle)] : [];
  return [...title, element("ul", {}, ...entries), ...bars];
}

// Leaves out each label of a colour bar that would run into the one before it.
function thinTicks(legend) {
  for (const bar of legend.querySelectorAll(".bar")) {
    const zero = [...bar.children].find((label) => label.textContent === "0");
    const kept = zero ? [zero.getBoundingClientRect()] : [];
    for (const label of [...bar.children].filter((x) => x !== zero)) {
      const box = label.getBoundingClientRect();
      if (kept.some((x) => box.left < x.right + 5 && x.left < box.right + 5)) label.remove();
      else kept.push(box);
    }
  }
}
