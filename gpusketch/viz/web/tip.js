
// Hovering, and the card and highlight that show a find: { entries, and a point or segments }.
const [VERTEX_PIXELS, EDGE_PIXELS] = [12, 7];
let hovered = null;
let chosen = null; // in the search, which stays lit until the box is changed
let hovers = 0;

function vertexFind(vertex) {
  const { name, level, topLevel, x, y, estimated, leftOut } = scene.vertices;
  const lines = [level[vertex] ? `Terminal of level ${level[vertex]}` : `Vertex on level ${topLevel[vertex]}`];
  if (leftOut[vertex]) lines.push("Left out");
  if (estimated.includes(vertex)) lines.push("Has no coordinates: this position is a guess");
  const point = [x[vertex] / scene.grid, y[vertex] / scene.grid];
  return { entries: [{ heading: name[vertex], lines }], level: level[vertex] || topLevel[vertex], point };
}

function entryElements({ heading, lines }) {
  const element = (tag, textContent) => Object.assign(document.createElement(tag), { textContent });
  return [element("b", heading), ...lines.map((line) => element("small", line))];
}

function showFind(find, x, y) {
  [hovered, tip.hidden] = [find, !find];
  placeHighlight();
  if (!find) return;
  tip.replaceChildren(...find.entries.flatMap(entryElements));
  tip.style.left = "0"; // where its width is not squeezed
  tip.style.left = `${Math.max(0, Math.min(x + 14, innerWidth - tip.offsetWidth))}px`;
  tip.style.top = `${y + 14 + tip.offsetHeight > innerHeight ? y - 14 - tip.offsetHeight : y + 14}px`;
}

function hideTip() {
  hovers++;
  tip.hidden = true;
}

function placeHighlight() {
  const path = [...new Set([chosen, hovered])].filter(Boolean).flatMap(({ point, segments }) =>
    point
      ? `M${onScreen(...point)}m-9 0a9 9 0 1 0 18 0a9 9 0 1 0-18 0`
      : segments.map(([x0, y0, x1, y1]) => `M${onScreen(x0, y0)}L${onScreen(x1, y1)}`),
  );
  byId("highlight").setAttribute("d", path.join(""));
}

function vertexAt(x, y) {
  const { topLevel, x: xs, y: ys } = scene.vertices;
  const lowest = scene.layers[depth()]?.level;
  let [nearest, found] = [VERTEX_PIXELS, -1];
  topLevel.forEach((level, vertex) => {
    if (level < lowest) return;
    const [left, top] = onScreen(xs[vertex] / scene.grid, ys[vertex] / scene.grid);
    const distance = Math.hypot(left - x, top - y);
    if (distance < nearest) [nearest, found] = [distance, vertex];
  });
  return found;
}

async function hover(x, y) {
  const [ticket, vertex] = [++hovers, vertexAt(x, y)];
  if (vertex >= 0) return showFind(vertexFind(vertex), x, y);
  if (hovered?.point) showFind(null);
  const find = await ask("edgeAt", {
    left: camera.left + (x - EDGE_PIXELS) / camera.scale,
    top: camera.top - (y - EDGE_PIXELS) / camera.scale,
    scale: camera.scale,
    width: 2 * EDGE_PIXELS,
    height: 2 * EDGE_PIXELS,
    depth: depth(),
  });
  if (ticket === hovers) showFind(find, x, y);
}
