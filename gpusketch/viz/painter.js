"use strict";

// Runs in a worker, so that a large graph never holds up a gesture. The first message is the
// scene. Each later one is a view, and is answered with a bitmap of it.
function painter() {
  const POINTS_PER_PIECE = 64;
  const POINTS_PER_STROKE = 500;
  const MOST_NAMES = 120;
  let scene;

  // The inverse of _pack in page.py.
  async function unpack(text, grid) {
    const zipped = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
    const stream = new Blob([zipped]).stream().pipeThrough(new DecompressionStream("deflate"));
    const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
    const count = bytes.length / 8;
    const word = (at) =>
      bytes[at] | (bytes[at + count] << 8) | (bytes[at + 2 * count] << 16) | (bytes[at + 3 * count] << 24);
    const signed = (bits) => (bits >>> 1) ^ -(bits & 1);
    const [xs, ys] = [new Float64Array(count), new Float64Array(count)];
    const pieces = []; // short runs of points, each with its box, so that few are looked at
    let [x, y, piece] = [0, 0, null];
    const open = (first) => {
      const [left, bottom] = [xs[first], ys[first]];
      pieces.push((piece = { first, last: first, left, right: left, bottom, top: bottom }));
    };
    for (let i = 0; i < count; i++) {
      xs[i] = (x += signed(word(i) >>> 1)) / grid;
      ys[i] = (y += signed(word(i + 4 * count))) / grid;
      if (word(i) & 1) open(i);
      else if (i - piece.first > POINTS_PER_PIECE) open(i - 1);
      piece.last = i;
      piece.left = Math.min(piece.left, xs[i]);
      piece.right = Math.max(piece.right, xs[i]);
      piece.bottom = Math.min(piece.bottom, ys[i]);
      piece.top = Math.max(piece.top, ys[i]);
    }
    return { xs, ys, pieces };
  }

  async function load(data) {
    for (const layer of [data.background, ...data.layers]) {
      layer.lines = await unpack(layer.lines, data.grid);
    }
    return data;
  }

  // Points within a pixel of the last one drawn are skipped.
  function drawLines(pen, { xs, ys, pieces }, view, colour, width) {
    const { left, top, scale } = view;
    const [right, bottom] = [left + view.width / scale, top - view.height / scale];
    // Round joins cost far more than the rest, and show only on wide lines.
    const [lineJoin, lineCap] = width > 1.5 ? ["round", "round"] : ["bevel", "butt"];
    Object.assign(pen, { strokeStyle: colour, lineWidth: width, lineJoin, lineCap });
    let pending = 0;
    pen.beginPath();
    for (const piece of pieces) {
      if (piece.right < left || piece.left > right || piece.top < bottom || piece.bottom > top) continue;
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

  function terminalsInView(layer, view) {
    const found = [];
    layer.names.forEach((name, i) => {
      const x = (layer.terminals[2 * i] / scene.grid - view.left) * view.scale;
      const y = (view.top - layer.terminals[2 * i + 1] / scene.grid) * view.scale;
      if (x > 0 && y > 0 && x < view.width && y < view.height) found.push({ x, y, name });
    });
    return found;
  }

  function drawDots(pen, dots, colour, radius) {
    Object.assign(pen, { fillStyle: colour, strokeStyle: "#fff", lineWidth: radius / 3.5 });
    for (const { x, y } of dots) {
      pen.beginPath();
      pen.arc(x, y, radius, 0, 2 * Math.PI);
      pen.fill();
      if (radius > 2) pen.stroke();
    }
  }

  // Names go on from the top level down, wherever there is room. Bare numbers say too little.
  function drawNames(pen, dots) {
    Object.assign(pen, { font: "12px system-ui, sans-serif", textBaseline: "middle", lineWidth: 3 });
    Object.assign(pen, { fillStyle: "#1c2033", strokeStyle: "#fbfbfc", lineJoin: "round" });
    const taken = [];
    for (const { x, y, name } of dots) {
      if (!/\p{L}/u.test(name)) continue;
      const text = name.length > 32 ? name.slice(0, 31) + "…" : name;
      const end = x + 16 + pen.measureText(text).width;
      if (taken.some((box) => Math.abs(box.y - y) < 18 && box.x < end && x < box.end)) continue;
      pen.strokeText(text, x + 8, y);
      pen.fillText(text, x + 8, y);
      if (taken.push({ x, y, end }) === MOST_NAMES) break;
    }
  }

  function paint(view) {
    const canvas = new OffscreenCanvas(view.width * view.density, view.height * view.density);
    const pen = canvas.getContext("2d");
    pen.scale(view.density, view.density);
    const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
    // The more crowded the screen, the finer the lines and the dots.
    const room = view.scale * scene.width * scene.height;
    if (view.whole) {
      const { lines, colour, length } = scene.background;
      drawLines(pen, lines, view, colour, clamp((0.09 * room) / length, 0.3, 1 / view.density));
    }
    const shown = scene.layers.slice(0, view.depth + 1);
    const ink = shown.reduce((sum, layer) => sum + layer.length * layer.width, 0);
    const count = shown.reduce((sum, layer) => sum + layer.names.length, 0);
    const bold = clamp((0.045 * room) / ink, 0.8, 4);
    const radius = clamp(0.08 * Math.sqrt((room * view.scale) / count), 1.2, 6);
    const dots = shown.map((layer) => terminalsInView(layer, view));
    for (const layer of shown.toReversed()) {
      drawLines(pen, layer.lines, view, layer.colour, bold * layer.width);
    }
    for (const [depth, layer] of [...shown.entries()].reverse()) {
      drawDots(pen, dots[depth], layer.colour, radius * layer.width ** 0.5);
    }
    drawNames(pen, dots.flat());
    return canvas.transferToImageBitmap();
  }

  onmessage = ({ data }) => {
    const loaded = load(data).then((unpacked) => (scene = unpacked));
    onmessage = async ({ data: view }) => {
      await loaded;
      const bitmap = paint(view);
      postMessage({ view, bitmap }, [bitmap]);
    };
  };
}
