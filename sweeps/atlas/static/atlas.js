// Shows one plate at a time, and keeps its view in the URL's fragment.

const roots = [...document.querySelectorAll(".plate")];
const links = [...document.querySelectorAll("nav a")];
const contents = document.querySelector("nav details");
const isNarrow = matchMedia("(max-width: 68rem)");
const plates = new Map();
let current = 0;
let timer;

// Not at every frame of a drag, as browsers limit how often the URL may change.
function remember() {
  clearTimeout(timer);
  timer = setTimeout(() => {
    const query = new URLSearchParams({ plate: current + 1 });
    plates.get(current).describe(query);
    history.replaceState(null, "", `#${String(query).replaceAll("%2C", ",")}`);
  }, 150);
}

function open() {
  clearTimeout(timer);
  const query = new URLSearchParams(location.hash.slice(1));
  const wanted = Number(query.get("plate")) - 1;
  current = roots[wanted] ? wanted : 0;
  roots.forEach((root, i) => (root.hidden = i !== current));
  links.forEach((link, i) => (link.ariaCurrent = i === current ? "page" : null));
  contents.open = !isNarrow.matches;
  if (!plates.has(current)) plates.set(current, new Plate(roots[current], remember));
  plates.get(current).restore(query);
}

addEventListener("hashchange", () => {
  const before = current;
  open();
  if (current !== before) roots[current].querySelector("h2").focus();
});
open();
