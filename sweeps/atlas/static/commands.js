// The commands that a plate offers. Double quotes mean the same to every common shell.

const MOST_LISTED = 12;

// A parameter that is fixed at 0 is compiled into the equations. As an axis it stays an input.
function fixing(plate, position, axes) {
  const columns = (axis) => plate.dimensions.get(axis).columns.filter((x) => x.key);
  return axes
    .filter((axis) => !plate.dimensions.get(axis).isFollowed)
    .flatMap((axis) =>
      columns(axis).map(({ key, values }) => [key, values[position.get(axis)] || "[0]"]),
    );
}

function pointCommand(plate, position) {
  const followed = plate.grid.find((axis) => plate.dimensions.get(axis).isFollowed);
  const words = followed
    ? `Run this point's whole line along ${followed}, as each point starts where the last one ended:`
    : "Run this point alone:";
  return commandBox(plate, words, fixing(plate, position, plate.grid), followed ? "line" : "point");
}

// With as many values on each axis as the store has on the whole of it.
function windowCommand(plate, position) {
  const [{ across, up }] = plate.panels;
  const drawn = plate.view.axes.map((name) => plate.dimensions.get(name));
  const settings = drawn.flatMap((dimension, n) => sweeping(dimension, [across, up][n]));
  const others = fixing(
    plate,
    position,
    plate.grid.filter((x) => !plate.view.axes.includes(x)),
  );
  const caution = drawn.some((x) => x.isFollowed) ? " It starts afresh at the window's edge." : "";
  const words = `Sweep the visible window at full resolution.${caution}`;
  return commandBox(plate, words, [...settings, ...others], "zoom");
}

function sweeping(dimension, span) {
  const { columns, values, stored, scale } = dimension;
  if (columns.length > 1 || !columns[0].key) return [];
  // The outermost cells reach half a step beyond the values, where the model may make no sense.
  const [low, high] = [span.low, span.high].map((x) =>
    Math.min(Math.max(x, values[0]), values.at(-1)),
  );
  if (stored <= MOST_LISTED || low === high) {
    const visible = values.slice(dimension.nearest(span.low), dimension.nearest(span.high) + 1);
    return [[columns[0].key, `[${visible.join(", ")}]`]];
  }
  const [start, stop] = [low, high].map((x) =>
    values.includes(x) ? x : rounded(x, low, high, scale),
  );
  const log = scale === "log" ? ", scale = 'log'" : "";
  return [[columns[0].key, `{ start = ${start}, stop = ${stop}, num = ${stored}${log} }`]];
}

// To about a millionth of the window.
function rounded(x, low, high, scale) {
  const size = scale === "log" ? high : Math.max(Math.abs(low), Math.abs(high));
  return Number(x.toPrecision(Math.min(Math.ceil(Math.log10(size / (high - low))) + 6, 17)));
}

// Each command writes a store of its own, so that none overwrites what another made.
function fingerprint(text) {
  const hash = [...text].reduce(
    (sum, x) => Math.imul(sum ^ x.codePointAt(0), 16777619),
    2166136261,
  );
  return (hash >>> 8).toString(16).padStart(6, "0");
}

function commandBox(plate, words, settings, kind) {
  const options = settings.map(([key, value]) => `--set "${key}=${value}"`);
  const name = `${plate.stem}-${kind}-${fingerprint(plate.source + plate.spec + options)}`;
  const isLine = [...plate.dimensions.values()].some((x) => x.isFollowed && x.stored > 1);
  const hasAxis = settings.some(([, value]) => String(value).includes(","));
  const picture = hasAxis || (isLine && kind === "line") ? [`--plot ${name}.png`] : [];
  const code = element("code");
  const box = element("input", { type: "checkbox", checked: plate.usesSpec ?? false });
  box.onchange = () => {
    plate.usesSpec = box.checked;
    const source = box.checked ? `${plate.stem}.toml` : plate.source;
    code.textContent = ["dynsweep run", source, ...options, `-o ${name}.zarr`, ...picture].join(
      " ",
    );
  };
  box.onchange();
  const copy = element("button", { type: "button" }, "Copy");
  copy.onclick = () => {
    getSelection().selectAllChildren(code); // for the reader to copy, where the page may not
    navigator.clipboard?.writeText(code.textContent).then(
      () => (copy.textContent = "Copied"),
      () => {},
    );
  };
  const choice = plate.spec
    ? [element("label", {}, box, " Use the saved spec, not the store")]
    : [];
  return [element("p", {}, words), element("pre", {}, code), element("p", {}, copy, ...choice)];
}

function saveSpec(plate) {
  const href = `data:application/toml;charset=utf-8,${encodeURIComponent(plate.spec)}`;
  element("a", { href, download: `${plate.stem}.toml` }).click();
}
