// What the store holds for one point: the readout under the pointer, and the cards after a click.

const MOST_ROWS = 500;
const LINE_COLOURS = [
  INK,
  "#E69F00",
  "#56B4E9",
  "#009E73",
  "#CC79A7",
  "#0072B2",
  "#999933",
  "#777777",
];
const HEADINGS = {
  state: "States",
  exponent: "Lyapunov spectrum",
  sample: "Orbit",
  time: "Trajectory",
  equilibrium: "Equilibria, most stable first",
  cycle: "Cycles, most stable first",
  attractor: "Attractors",
};

function entry(name, text, title = "") {
  const value = element("dd", {}, text);
  value.dataset.name = name;
  return element("div", {}, element("dt", { title }, name), value);
}

// Each parameter and start that varies, with every digit that it has.
function placeOf(plate, position, axes = plate.grid) {
  const columns = (axis) => plate.dimensions.get(axis).columns;
  return axes.flatMap((x) =>
    columns(x).map(({ name, values }) => [name, String(values[position.get(x)])]),
  );
}

function inWords(place) {
  return place.map((pair) => pair.join(" = ")).join(", ");
}

function labelled(plate, array, own) {
  const label = ([name, index]) => `[${plate.dimensions.get(name).values[index]}]`;
  const isAlone = (name) => name === "exponent" && plate.dimensions.get(name).size === 1;
  const name = array.isDerived ? array.longName : array.name;
  return (
    name +
    own
      .filter(([x]) => !isAlone(x))
      .map(label)
      .join("")
  );
}

// The axes, each array that has one value a point, the exponents, and whatever is drawn. An array
// that was reduced is left out where it was not kept, as a neighbour's value would mislead.
function readoutOf(plate, position) {
  const entries = placeOf(plate, position).map(([name, text]) => entry(name, text));
  for (const array of plate.arrays.values()) {
    if (!array.ranks || !array.holds(position) || array.isDerived) continue;
    const isDrawn = array.name === plate.view?.array && array.own.every((x) => position.has(x));
    const ranks = array.name === "lyapunov" ? combinations([plate.dimensions.get("exponent")]) : [];
    const drawn = isDrawn || !array.own.length ? [array.own.map((x) => [x, position.get(x)])] : [];
    for (const own of ranks.length && (ranks.length <= 4 || !isDrawn) ? ranks.slice(0, 4) : drawn) {
      const text = array.text(new Map([...position, ...own]));
      entries.push(entry(labelled(plate, array, own), text, array.longName));
    }
  }
  return entries;
}

function grouped(items, keyOf) {
  const groups = new Map();
  for (const item of items) groups.set(keyOf(item), [...(groups.get(keyOf(item)) ?? []), item]);
  return groups;
}

// The cards, and the charts to show in them once they are on the page.
function cardsOf(plate, position) {
  const listed = [...plate.arrays.values()].filter(
    (x) => !x.isDerived || Object.keys(x.flags).length,
  );
  const places = grouped(listed, (array) => inWords(placeOf(plate, array.snapped(position))));
  const charts = [];
  const cards = [...places].flatMap(([place, arrays]) => {
    const note = element(
      "p",
      { className: "note" },
      `At the nearest point that the page keeps, ${place}:`,
    );
    const kept = arrays[0].snapped(position);
    const own = [...grouped(arrays, (x) => x.own[0]).values()].map((x) =>
      cardOf(plate, x, kept, charts),
    );
    return arrays[0].holds(position) ? own : [note, ...own];
  });
  return { cards, charts };
}

function cardOf(plate, arrays, position, charts) {
  const [along] = arrays[0].own;
  const card = element("div", {}, element("h4", {}, along ? (HEADINGS[along] ?? along) : "Values"));
  if (!along) {
    card.append(
      element("dl", {}, ...arrays.map((x) => entry(x.name, x.text(position), x.longName))),
    );
  } else if (along === "sample" || along === "time") {
    const [chart, table] = [chartOf(plate, arrays[0], position), tableOf(plate, arrays, position)];
    const host = element("div", { className: "chart" });
    if (chart) charts.push([chart, host]);
    card.append(
      ...(chart
        ? [host, element("details", {}, element("summary", {}, "Values"), table)]
        : [table]),
    );
  } else {
    card.append(tableOf(plate, arrays, position));
  }
  return card;
}

function tableOf(plate, arrays, position) {
  const along = plate.dimensions.get(arrays[0].own[0]);
  const columns = arrays.flatMap((array) =>
    combinations(array.own.slice(1).map((x) => plate.dimensions.get(x))).map((own) => ({
      array,
      own,
    })),
  );
  const rows = along.values.slice(0, MOST_ROWS).flatMap((label, i) => {
    const at = ({ own }) => new Map([...position, [along.name, i], ...own]);
    if (columns.every((x) => x.array.isMissing(x.array.at(at(x))))) return [];
    const cells = columns.map((x) => element("td", {}, x.array.text(at(x))));
    return [element("tr", {}, element("th", { scope: "row" }, String(label)), ...cells)];
  });
  if (!rows.length) return element("p", {}, "None.");
  const headings = columns.map(({ array, own }) => {
    // With this word in each heading, the table would not fit the page.
    const text = labelled(plate, array, own).replace(/^attractor_/, "");
    return element("th", { scope: "col", title: array.longName }, text);
  });
  const head = element("tr", {}, element("th", { scope: "col" }, along.name), ...headings);
  const table = element("table", {}, element("thead", {}, head), element("tbody", {}, ...rows));
  table.dataset.along = along.name;
  const more =
    along.size > MOST_ROWS ? [element("p", {}, `The first ${MOST_ROWS} of ${along.size}.`)] : [];
  return element("div", { className: "rows", tabIndex: 0 }, table, ...more);
}

// A trajectory against time. An orbit in the plane of two states, or of one and its next sample.
function chartOf(plate, array, position) {
  const [along, states] = [array.own[0], "state"].map((x) => plate.dimensions.get(x));
  const series = (state) =>
    along.values.map((_, i) => array.at(new Map([...position, [along.name, i], ["state", state]])));
  const names = array.own.includes("state") ? states.values : [array.name];
  const figure = styledFigure({});
  const [[below], [left]] = [figure.below, figure.left];
  below.ticker.desired_num_ticks = 4;
  const finite = (values) => values.map((x) => (Number.isFinite(x) ? x : NaN));
  const drawn = names.slice(0, LINE_COLOURS.length).map((_, state) => finite(series(state)));
  if (drawn[0].filter(Number.isFinite).length < 2) return null;
  if (along.name === "time") {
    [below.axis_label, left.axis_label] = ["time", names.length > 1 ? "state" : names[0]];
    const items = drawn.map((y, n) => {
      const style = { x: along.values, y, color: LINE_COLOURS[n] };
      if (along.size <= 50) figure.scatter({ ...style, size: 4 });
      return new Bokeh.LegendItem({ label: { value: names[n] }, renderers: [figure.line(style)] });
    });
    if (names.length > 1)
      figure.add_layout(new Bokeh.Legend({ items, border_line_color: null }), "right");
  } else {
    const [x, y] = names.length > 1 ? drawn : [drawn[0].slice(0, -1), drawn[0].slice(1)];
    [below.axis_label, left.axis_label] = [names[0], names[1] ?? `next ${names[0]}`];
    figure.scatter({ x, y, size: 4, color: INK, alpha: 0.7 });
  }
  return figure;
}
