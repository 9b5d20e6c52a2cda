"use strict";

// Polylines: unpacking them, and visiting the parts that a view shows.
const POINTS_PER_PIECE = 64;

async function inflate(text) {
  const letters = atob(text);
  const zipped = new Uint8Array(letters.length);
  for (let i = 0; i < zipped.length; i++) zipped[i] = letters.charCodeAt(i);
  return new Response(new Blob([zipped]).stream().pipeThrough(new DecompressionStream("deflate")));
}

// The inverse of _pack in page.py. `edges` numbers the edge that leads to each point.
async function unpack(text, grid, firstEdge = 0) {
  const bytes = new Uint8Array(await (await inflate(text)).arrayBuffer());
  const count = bytes.length / 8;
  const word = (at) =>
    bytes[at] | (bytes[at + count] << 8) | (bytes[at + 2 * count] << 16) | (bytes[at + 3 * count] << 24);
  const signed = (bits) => (bits >>> 1) ^ -(bits & 1);
  const [xs, ys, edges] = [new Float64Array(count), new Float64Array(count), new Int32Array(count)];
  const pieces = []; // short runs of points, each with its box, so that few are looked at
  let [x, y, edge, piece] = [0, 0, firstEdge - 1, null];
  const open = (first) => {
    const [left, bottom] = [xs[first], ys[first]];
    pieces.push((piece = { first, last: first, left, right: left, bottom, top: bottom }));
  };
  for (let i = 0; i < count; i++) {
    const across = word(i);
    const up = word(i + 4 * count);
    xs[i] = (x += signed(across >>> 1)) / grid;
    ys[i] = (y += signed(up >>> 1)) / grid;
    edges[i] = edge += up & 1;
    if (across & 1) open(i);
    else if (i - piece.first > POINTS_PER_PIECE) open(i - 1);
    piece.last = i;
    piece.left = Math.min(piece.left, xs[i]);
    piece.right = Math.max(piece.right, xs[i]);
    piece.bottom = Math.min(piece.bottom, ys[i]);
    piece.top = Math.max(piece.top, ys[i]);
  }
  return { xs, ys, edges, pieces };
}

function piecesInView({ pieces }, { left, top, scale, width, height }) {
  const [right, bottom] = [left + width / scale, top - height / scale];
  return pieces.filter((box) => box.right >= left && box.left <= right && box.top >= bottom && box.bottom <= top);
}

// Calls visit(x, y, dx, dy, edge) for each segment near the view, in the view's pixels.
function forSegments(lines, view, visit) {
  const { xs, ys, edges } = lines;
  for (const { first, last } of piecesInView(lines, view)) {
    for (let i = first; i < last; i++) {
      const x = (xs[i] - view.left) * view.scale;
      const y = (view.top - ys[i]) * view.scale;
      visit(x, y, (xs[i + 1] - xs[i]) * view.scale, (ys[i] - ys[i + 1]) * view.scale, edges[i + 1]);
    }
  }
}

// The shares of a segment at which it enters and leaves the view (Liang and Barsky's clipping).
function visiblePart(x, y, dx, dy, { width, height }) {
  const [left, right] = [-x / (dx || 1e-9), (width - x) / (dx || 1e-9)];
  const [top, bottom] = [-y / (dy || 1e-9), (height - y) / (dy || 1e-9)];
  return [
    Math.max(0, Math.min(left, right), Math.min(top, bottom)),
    Math.min(1, Math.max(left, right), Math.max(top, bottom)),
  ];
}

// Which cells of a view are taken.
class Occupancy {
  constructor({ width, height }, cell) {
    [this.cell, this.columns, this.rows] = [cell, Math.ceil(width / cell), Math.ceil(height / cell)];
    this.taken = new Uint8Array(this.columns * this.rows);
  }

  // Returns how many cells of a box were taken, and takes them all if `take` is set.
  count(left, top, width, height, take = false) {
    const lastColumn = Math.min(Math.floor((left + width) / this.cell), this.columns - 1);
    const lastRow = Math.min(Math.floor((top + height) / this.cell), this.rows - 1);
    let count = 0;
    for (let row = Math.max(Math.floor(top / this.cell), 0); row <= lastRow; row++) {
      for (let column = Math.max(Math.floor(left / this.cell), 0); column <= lastColumn; column++) {
        count += this.taken[row * this.columns + column];
        if (take) this.taken[row * this.columns + column] = 1;
      }
    }
    return count;
  }

  take(left, top, width = 0, height = 0) {
    this.count(left, top, width, height, true);
  }
}
