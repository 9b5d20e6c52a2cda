
// Paints a view of the scene into a bitmap.
const PAPER = "#fbfbfc";
const POINTS_PER_STROKE = 500;
// In pixels. Closer arrows leave less doubt about a direction, and hide more of the lines.
const ArrowParams = { shortestRun: 14, wholeEdge: 30, gap: 10, gapOnShortEdges: 34, repeat: 220 };

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

// Points within a pixel of the last one drawn are skipped.
function drawLines(pen, lines, view, colour, width) {
  const [{ xs, ys }, { left, top, scale }] = [lines, view];
  // Round joins cost far more than the rest, and show only on wide lines.
  const [lineJoin, lineCap] = width > 1.5 ? ["round", "round"] : ["bevel", "butt"];
  Object.assign(pen, { strokeStyle: colour, lineWidth: width, lineJoin, lineCap });
  let pending = 0;
  pen.beginPath();
  for (const piece of piecesInView(lines, view)) {
    let [lastX, lastY] = [(xs[piece.first] - left) * scale, (top - ys[piece.first]) * scale];
    pen.moveTo(lastX, lastY);
    for (let i = piece.first + 1; i <= piece.last; i++) {
      const [x, y] = [(xs[i] - left) * scale, (top - ys[i]) * scale];
      if (i < piece.last && Math.abs(x - lastX) + Math.abs(y - lastY) < 1.5) continue;
      pen.lineTo((lastX = x), (lastY = y));
      pending++;
    }
    if (pending > POINTS_PER_STROKE) {
      pen.stroke();
      pen.beginPath();
      pending = 0;
    }
  }
  pen.stroke();
}

// An arc is one-way in this view if its reverse is not on show. Short segments are taken together,
// because one that is a pixel long says little about where its street leads.
function drawArrows(pen, { arcs }, layer, lowest, view, size, taken) {
  Object.assign(pen, { fillStyle: layer.colour, strokeStyle: PAPER, lineWidth: 1.5, lineJoin: "round" });
  const dart = (x, y, cos, sin, gap) => {
    if (taken.count(x - gap, y - gap, 2 * gap, 2 * gap)) return;
    taken.take(x, y);
    pen.beginPath();
    for (const [along, aside] of [[0.6, 0], [-0.5, 0.42], [-0.28, 0], [-0.5, -0.42]]) {
      pen.lineTo(x + size * (along * cos - aside * sin), y + size * (along * sin + aside * cos));
    }
    pen.closePath();
    pen.stroke();
    pen.fill();
  };
  let run = { way: 0 };
  forSegments(layer.lines, view, (x, y, dx, dy, edge) => {
    const way = arcs.reverseLevel[edge] < lowest ? arcs.way[edge] : 0;
    if (!way) return (run.way = 0);
    const length = Math.hypot(dx, dy);
    const joins = way === run.way && Math.abs(x - run.endX) + Math.abs(y - run.endY) < 1e-3;
    if (!joins || length >= ArrowParams.shortestRun) run = { way, x, y };
    [run.endX, run.endY] = [x + dx, y + dy];
    const span = Math.hypot(run.endX - run.x, run.endY - run.y);
    if (span < ArrowParams.shortestRun) return;
    const [cos, sin] = [(way * (run.endX - run.x)) / span, (way * (run.endY - run.y)) / span];
    const whole = length >= ArrowParams.wholeEdge && edge !== run.lastEdge;
    const gap = whole ? ArrowParams.gap : ArrowParams.gapOnShortEdges;
    const count = Math.ceil(length / ArrowParams.repeat) || 1;
    const [from, to] = visiblePart(x, y, dx, dy, view);
    for (let i = Math.floor(from * count); i < to * count; i++) {
      dart(x + (dx * (i + 0.5)) / count, y + (dy * (i + 0.5)) / count, cos, sin, gap);
    }
    run = { way: 0, lastEdge: edge };
  });
}

function dotsInView({ vertices, layers, grid }, lowest, view, radius) {
  const byLevel = new Map(layers.map((layer) => [layer.level, layer]));
  const dots = [];
  vertices.level.forEach((level, i) => {
    const x = (vertices.x[i] / grid - view.left) * view.scale;
    const y = (view.top - vertices.y[i] / grid) * view.scale;
    if (vertices.topLevel[i] < lowest || x < 0 || y < 0 || x > view.width || y > view.height) return;
    const terminal = level >= lowest;
    const { colour, width } = byLevel.get(terminal ? level : vertices.topLevel[i]);
    const top = terminal && level === vertices.level[0];
    const leftOut = terminal && vertices.leftOut[i];
    dots.push({ x, y, terminal, leftOut, top, colour, text: vertices.text[i], radius: radius * (terminal ? width ** 0.5 : 0.55) });
  });
  return dots;
}

function drawDots(pen, dots) {
  for (const { x, y, radius, colour, terminal, leftOut } of dots.toReversed()) {
    [pen.fillStyle, pen.strokeStyle] = leftOut ? ["#fff", "#667085"] : terminal ? [colour, "#fff"] : ["#fff", colour];
    pen.lineWidth = terminal ? radius / 3.5 : 1.4;
    pen.beginPath();
    pen.arc(x, y, radius, 0, 2 * Math.PI);
    pen.fill();
    if (radius > 2 || leftOut || !terminal) pen.stroke();
  }
}

function paint(scene, view) {
  const canvas = new OffscreenCanvas(view.width * view.density, view.height * view.density);
  const pen = canvas.getContext("2d");
  pen.scale(view.density, view.density);
  // The more crowded the screen, the finer the lines and the dots.
  const room = view.scale * scene.width * scene.height;
  if (view.whole) {
    const { lines, colour, length } = scene.background;
    drawLines(pen, lines, view, colour, clamp((0.09 * room) / length, 0.3, 1 / view.density));
  }
  const shown = scene.layers.slice(0, view.depth + 1);
  const { level: lowest, terminalCount, spacing } = shown.at(-1) ?? {};
  const ink = shown.reduce((sum, layer) => sum + layer.length * layer.width, 0);
  const roomy = Math.min(0.08 * Math.sqrt((room * view.scale) / terminalCount), Math.max(0.4 * spacing * view.scale, 3.5));
  const radius = clamp(roomy, 1.2, 6);
  const bold = clamp(Math.min((0.045 * room) / ink, 0.67 * Math.max(radius, 3)), 0.8, 4);
  for (const layer of shown.toReversed()) {
    for (const { lines, width } of layer.pipes.length ? layer.pipes : [layer]) {
      drawLines(pen, lines, view, layer.colour, bold * width);
    }
  }
  if (scene.arcs && bold > 1) {
    const taken = new Occupancy(view, 4);
    for (const layer of shown) drawArrows(pen, scene, layer, lowest, view, 6 + 2.2 * bold * layer.width, taken);
  }
  const dots = dotsInView(scene, lowest, view, radius);
  const names = placeNames(pen, dots, shown, view, scene.small);
  drawLeaders(pen, names);
  drawDots(pen, dots);
  drawNames(pen, names);
  return { bitmap: canvas.transferToImageBitmap(), names: names.map(({ text }) => text) };
}
