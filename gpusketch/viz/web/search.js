
// The search box and its list of matches.
const [query, matchList] = [byId("query"), byId("matches")];
let listing = Promise.resolve();

async function listMatches() {
  const text = query.value.trim();
  const { count, matches } = text ? await ask("search", text) : { count: 0, matches: [] };
  if (text !== query.value.trim()) return;
  matchList.replaceChildren(
    ...matches.map((match) => {
      const find = match.entries ? match : vertexFind(match.vertex);
      const button = Object.assign(document.createElement("button"), { onclick: () => goTo(find) });
      button.append(...entryElements(find.entries[0]));
      return button;
    }),
  );
  const more = count > matches.length ? `and ${(count - matches.length).toLocaleString("en")} more` : "";
  byId("more").textContent = text && !count ? "Nothing in the sketch has this name" : more;
}

function closeMatches() {
  matchList.replaceChildren();
  byId("more").textContent = "";
}

// Centres the find, close enough for its level to show and far enough for all of it to fit.
function goTo(find) {
  const points = find.point ? [find.point] : find.segments.flatMap((ends) => [ends.slice(0, 2), ends.slice(2)]);
  const [[left, right], [bottom, top]] = [0, 1].map((axis) =>
    [Math.min, Math.max].map((pick) => points.map((point) => point[axis]).reduce((a, b) => pick(a, b))),
  );
  const own = scene.layers.findIndex((layer) => layer.level === find.level);
  const close = Math.max(camera.scale, fitScale * Math.max(1.01 * scene.layers[own].zoom, scene.small ? 1 : 4));
  const fitting = (0.7 * Math.min(2 * (innerWidth - middle), innerHeight)) / Math.max(right - left, top - bottom);
  camera.scale = Math.min(find.point ? close : Math.max(close, 16 * fitScale), fitting);
  camera.left = (left + right) / 2 - middle / camera.scale;
  camera.top = (bottom + top) / 2 + innerHeight / 2 / camera.scale;
  if (depth() < own) rows[own].querySelector("input").checked = true;
  chosen = find;
  closeMatches();
  update();
  showFind(find, ...onScreen(...points[points.length >> 1]));
  map.focus();
}

query.oninput = () => {
  chosen = null;
  showFind(null);
  listing = listMatches();
};
byId("search").onkeydown = async (event) => {
  const stops = [query, ...matchList.children];
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (step) {
    event.preventDefault();
    stops.at((stops.indexOf(event.target) + step) % stops.length).focus();
  } else if (event.key === "Escape") {
    closeMatches();
    map.focus();
  } else if (event.key === "Enter" && event.target === query && !event.isComposing) {
    await (matchList.firstChild ? listing : listMatches());
    matchList.firstChild?.click();
  }
};
