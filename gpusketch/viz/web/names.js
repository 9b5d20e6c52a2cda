
// Names go on from the top level down, each at the cheapest free one of some positions round its
// dot. It is the first pass of labels.py, made quick enough to run for every view.
const NameParams = {
  mostLower: 200, // names below the top level, in one view
  mostTries: 3000,
  fewDots: 1000, // up to which names keep off all dots, and not only the top ones
  near: [3], // pixels from the dot
  far: [3, 14, 26, 42, 62], // those past the first get a leader line
  directions: [0, 1, 15, 14, 2, 8, 7, 9, 6, 10, 4, 12, 3, 13, 5, 11], // sixteenths of a turn, best first
  lineCost: 2, // for each cell of line under a name; a pixel of distance costs 1
  mostInkCost: 30, // a name has a halo, so it can be read on any lines
  rivalCost: 25, // for a name that could be taken to belong to another dot
  mostInkedPoints: 20000, // names pay no heed to lines that have more
};

function inkOf(layers, view) {
  const ink = new Occupancy(view, 2);
  const pieces = layers.flatMap((layer) => piecesInView(layer.lines, view));
  if (pieces.reduce((sum, { first, last }) => sum + last - first, 0) > NameParams.mostInkedPoints) return ink;
  for (const layer of layers) {
    forSegments(layer.lines, view, (x, y, dx, dy) => {
      const [from, to] = visiblePart(x, y, dx, dy, view);
      for (let t = from, step = 2 / Math.hypot(dx, dy); t <= to; t += step) ink.take(x + t * dx, y + t * dy);
    });
  }
  return ink;
}

function alongLeader({ x, y }, { tipX, tipY, gap }) {
  const count = gap > NameParams.near[0] ? Math.ceil(gap / 2) : 0;
  return Array.from({ length: count }, (_, i) => [tipX + ((x - tipX) * i) / count, tipY + ((y - tipY) * i) / count]);
}

function bestPosition(dot, width, height, gaps, { solid, written, ink, rivals, covered }) {
  const lean = (share) => Math.min(Math.max(1.5 * share, -1), 1);
  let best = { cost: Infinity };
  for (const gap of gaps) {
    NameParams.directions.forEach((direction, rank) => {
      let cost = gap + rank / 8;
      if (cost >= best.cost) return;
      const [cos, sin] = [Math.cos((direction * Math.PI) / 8), -Math.sin((direction * Math.PI) / 8)];
      const [tipX, tipY] = [dot.x + cos * (dot.radius + gap), dot.y + sin * (dot.radius + gap)];
      const box = [tipX + ((lean(cos) - 1) * width) / 2, tipY + ((lean(sin) - 1) * height) / 2, width, height];
      if (solid.count(...box)) return;
      cost += Math.min(NameParams.lineCost * ink.count(...box), NameParams.mostInkCost) + 100 * covered(...box);
      const [left, top] = box;
      const beside = ({ x, y, radius }) =>
        Math.max(left - x, x - left - width, top - y, y - top - height) < radius + 4;
      if (cost < best.cost && rivals.some(beside)) cost += NameParams.rivalCost;
      const position = { cost, box, tipX, tipY, gap };
      if (cost < best.cost && !alongLeader(dot, position).some(([x, y]) => written.count(x, y, 0, 0))) best = position;
    });
  }
  return best.box && best;
}

// `dots` are in order of importance.
function placeNames(pen, dots, layers, view, small) {
  const named = dots.filter((dot) => dot.text).slice(0, NameParams.mostTries);
  if (!named.length) return [];
  const [solid, written] = [new Occupancy(view, 2), new Occupancy(view, 2)];
  const [x0, y0, x1, y1] = view.clear;
  const covered = (left, top, width, height) => left < x0 || top < y0 || left + width > x1 || top + height > y1;
  const ink = inkOf(layers, view);
  const obstacles = dots.length < NameParams.fewDots ? dots : dots.filter((dot) => dot.top);
  for (const { x, y, radius } of obstacles) solid.take(x - 0.7 * radius, y - 0.7 * radius, 1.4 * radius, 1.4 * radius);
  const placed = [];
  let lower = 0;
  for (const dot of named) {
    if (!dot.top && !small && lower === NameParams.mostLower) break;
    const size = dot.top ? 13 : dot.terminal ? 12 : 11;
    pen.font = `${dot.top ? 600 : 400} ${size}px system-ui, sans-serif`;
    const near = (other) => other !== dot && Math.abs(other.x - dot.x) < 250 && Math.abs(other.y - dot.y) < 90;
    const rivals = obstacles.length < NameParams.fewDots ? obstacles.filter(near) : [];
    // A dot in the window should not have its name cut off by the window's edge.
    const sheet = { solid, written, ink, rivals, covered: covered(dot.x, dot.y, 0, 0) ? () => false : covered };
    const gaps = small || (dot.top && named.length < NameParams.mostTries) ? NameParams.far : NameParams.near;
    const found = bestPosition(dot, pen.measureText(dot.text).width + 2, size, gaps, sheet);
    if (!found) continue;
    solid.take(...found.box);
    written.take(...found.box);
    for (const [x, y] of alongLeader(dot, found)) solid.take(x, y);
    placed.push({ ...dot, ...found, font: pen.font });
    lower += !dot.top;
  }
  return placed;
}

function drawLeaders(pen, names) {
  pen.beginPath();
  for (const { x, y, tipX, tipY } of names.filter(({ gap }) => gap > NameParams.near[0])) {
    pen.moveTo(x, y);
    pen.lineTo(tipX, tipY);
  }
  for (const [strokeStyle, lineWidth] of [[PAPER, 2], ["#1c2033", 0.7]]) {
    Object.assign(pen, { strokeStyle, lineWidth }).stroke();
  }
}

function drawNames(pen, names) {
  Object.assign(pen, { textBaseline: "middle", lineJoin: "round", strokeStyle: PAPER, lineWidth: 3 });
  for (const { text, font, terminal, box: [left, top, , height] } of names) {
    Object.assign(pen, { font, fillStyle: terminal ? "#1c2033" : "#586174" });
    pen.strokeText(text, left + 1, top + height / 2 + 0.5);
    pen.fillText(text, left + 1, top + height / 2 + 0.5);
  }
}
