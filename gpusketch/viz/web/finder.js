
// Answers what lies under the pointer, and where a name is. The edges' details are unpacked only
// when first asked for, so they never delay the first picture.
const MOST_MATCHES = 8;
let unpacking = null;
let searchable = null;

const edgeDetails = (scene) => (unpacking ??= inflate(scene.details).then((body) => body.json()));
const layerOf = (scene, edge) => scene.layers.findLast((layer) => layer.firstEdge <= edge);
const startOf = (details, edge) => details.starts[edge] ?? details.ends[edge - 1];
const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

// The segments of some edges, each as x, y, x, y in the scene, in the order of drawing.
function segmentsOf(scene, wanted) {
  const segments = [];
  for (const { xs, ys, edges, pieces } of scene.layers.map((layer) => layer.lines)) {
    for (const { first, last } of pieces) {
      for (let i = first; i < last; i++) {
        if (wanted(edges[i + 1])) segments.push([xs[i], ys[i], xs[i + 1], ys[i + 1]]);
      }
    }
  }
  return segments;
}

function describeEdge(scene, details, edge, note) {
  const ends = [startOf(details, edge), details.ends[edge]];
  if (details.backwards[edge] === "1") ends.reverse();
  const written = (value) =>
    typeof value === "string" ? value
      : value.toLocaleString("en", Number.isInteger(value) ? {} : { maximumSignificantDigits: 6 });
  const facts = details.columns.filter(([, values]) => values[edge] !== null);
  return {
    heading: ends.join(details.reverse ? " → " : " – "),
    lines: [
      details.names?.[edge],
      `${note} of level ${layerOf(scene, edge).level}`,
      ...facts.map(([name, values]) => `${name}: ${written(values[edge])}`),
    ].filter(Boolean),
  };
}

// `view` is a small square around the pointer.
async function edgeAt(scene, view) {
  let [nearest, edge] = [view.width / 2, -1];
  for (const layer of scene.layers.slice(0, view.depth + 1)) {
    forSegments(layer.lines, view, (x, y, dx, dy, candidate) => {
      const [across, down] = [view.width / 2 - x, view.height / 2 - y];
      const t = Math.min(Math.max((across * dx + down * dy) / (dx * dx + dy * dy || 1), 0), 1);
      const distance = Math.hypot(across - t * dx, down - t * dy);
      if (distance < nearest - 1e-6) [nearest, edge] = [distance, candidate];
    });
  }
  if (edge < 0) return null;
  const details = await edgeDetails(scene);
  const reverse = details.reverse?.[edge] ?? -1;
  const twoWay = reverse >= 0 && layerOf(scene, reverse).level >= scene.layers[view.depth].level;
  const arcs = twoWay && reverse !== edge ? [edge, reverse] : [edge];
  const note = details.reverse && !twoWay ? "One-way edge" : "Edge";
  return {
    entries: arcs.map((arc) => describeEdge(scene, details, arc, note)),
    segments: segmentsOf(scene, (other) => other === edge),
  };
}

// Marked vertices come first, then the names of edges, then the sketch's other vertices.
function searchIndex(scene, details) {
  const index = scene.vertices.name.map((name, vertex) => ({ name, vertex }));
  const streets = new Set();
  details.names?.forEach((name, edge) => {
    if (name && !streets.has(name) && streets.add(name)) index.push({ name, edge, street: true });
  });
  const seen = new Set(scene.vertices.name);
  details.ends.forEach((end, edge) => {
    for (const [name, atEnd] of [[startOf(details, edge), false], [end, true]]) {
      if (!seen.has(name) && seen.add(name)) index.push({ name, edge, atEnd });
    }
  });
  for (const entry of index) entry.key = folded(entry.name);
  return index;
}

async function search(scene, text) {
  const [details, wanted] = [await edgeDetails(scene), folded(text)];
  searchable ??= searchIndex(scene, details);
  const [whole, beginning, within] = [[], [], []];
  for (const entry of searchable) {
    const { key } = entry;
    if (key === wanted || key.endsWith(` (${wanted})`) || key.startsWith(`${wanted} (`)) whole.push(entry);
    else if (key.includes(wanted)) (key.startsWith(wanted) ? beginning : within).push(entry);
  }
  const matches = whole.concat(beginning, within);
  return { count: matches.length, matches: matches.slice(0, MOST_MATCHES).map((entry) => locate(scene, details, entry)) };
}

function locate(scene, details, { name, vertex, edge, street, atEnd }) {
  if (vertex !== undefined) return { vertex };
  if (street) {
    const level = layerOf(scene, details.names.lastIndexOf(name)).level;
    const segments = segmentsOf(scene, (other) => details.names[other] === name);
    return { entries: [{ heading: name, lines: ["Edges of this name"] }], level, segments };
  }
  const { level } = layerOf(scene, edge);
  const segments = segmentsOf(scene, (other) => other === edge);
  const point = atEnd ? segments.at(-1).slice(2) : segments[0].slice(0, 2);
  return { entries: [{ heading: name, lines: [`Vertex on level ${level}`] }], level, point };
}
