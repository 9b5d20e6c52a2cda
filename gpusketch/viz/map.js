
// The controls. A gesture only moves the last bitmap, and the painter follows as fast as it can.
const byId = (id) => document.getElementById(id);
const scene = JSON.parse(byId("data").textContent);
const [map, canvas, tip, panel] = [byId("map"), document.querySelector("canvas"), byId("tip"), byId("panel")];
const SPARE = 0.25; // of the window, painted beyond each side
const HOVER_PIXELS = 12;

const worker = new Worker(URL.createObjectURL(new Blob([`(${painter})()`], { type: "text/javascript" })));
worker.postMessage(scene);

// The camera is the scene's point at the window's top left, and the pixels per unit.
const camera = { left: 0, top: 0, scale: 1 };
let fitScale = 1;
let middle = 0; // of the part of the window that the legend leaves free
let painted = null;
let painting = false;
let stale = false;

const rows = scene.layers.map((layer, depth) => {
  const row = byId("row").content.firstElementChild.cloneNode(true);
  row.querySelector("input").value = depth;
  row.querySelector("b").textContent = `Level ${layer.level}`;
  describe(row, layer);
  row.querySelector(".swatch").style.height = `${5 * layer.width}px`;
  return byId("levels").appendChild(row);
});
describe(byId("whole").parentElement, scene.background);
panel.open = innerWidth > 700;

function describe(row, layer) {
  row.querySelector(".swatch").style.background = layer.colour;
  row.querySelector("small").textContent = layer.caption;
}

// The index of the lowest layer on show.
function depth() {
  const chosen = document.querySelector("[name=level]:checked").value;
  if (chosen !== "auto") return Number(chosen);
  const zoom = Math.max(camera.scale / fitScale, 1);
  return scene.layers.findLastIndex((layer) => layer.zoom <= zoom);
}

function place() {
  if (!painted) return;
  const [x, y] = [(painted.left - camera.left) * camera.scale, (camera.top - painted.top) * camera.scale];
  canvas.style.transform = `translate(${x}px, ${y}px) scale(${camera.scale / painted.scale})`;
}

function update() {
  const lowest = depth();
  rows.forEach((row, index) => row.classList.toggle("off", index > lowest));
  tip.hidden = true;
  place();
  map.ariaBusy = "true";
  stale = painting;
  if (painting) return;
  painting = true;
  const [spareX, spareY] = [Math.round(innerWidth * SPARE), Math.round(innerHeight * SPARE)];
  worker.postMessage({
    left: camera.left - spareX / camera.scale,
    top: camera.top + spareY / camera.scale,
    scale: camera.scale,
    width: Math.max(innerWidth + 2 * spareX, 1),
    height: Math.max(innerHeight + 2 * spareY, 1),
    density: Math.min(Math.max(devicePixelRatio, 1), 2),
    depth: lowest,
    whole: byId("whole").checked,
  });
}

worker.onmessage = ({ data: { view, bitmap } }) => {
  Object.assign(canvas, { width: bitmap.width, height: bitmap.height });
  Object.assign(canvas.style, { width: `${view.width}px`, height: `${view.height}px` });
  canvas.getContext("bitmaprenderer").transferFromImageBitmap(bitmap);
  [painted, painting] = [view, false];
  place();
  if (stale) update();
  else map.ariaBusy = "false";
};

function fit() {
  const aside = panel.open && innerWidth > 700 ? panel.getBoundingClientRect().right : 0;
  const [width, height] = [Math.max(innerWidth - aside, 1), Math.max(innerHeight, 1)];
  camera.scale = fitScale = 0.96 * Math.min(width / scene.width, height / scene.height);
  middle = aside + width / 2;
  camera.left = scene.width / 2 - middle / fitScale;
  camera.top = scene.height / 2 + height / 2 / fitScale;
  update();
}

function pan(right, down) {
  camera.left -= right / camera.scale;
  camera.top += down / camera.scale;
  update();
}

// The scene's point under (x, y) stays where it is.
function zoom(factor, x = middle, y = innerHeight / 2) {
  const scale = Math.min(Math.max(camera.scale * factor, fitScale / 8), scene.grid * 8);
  camera.left += x / camera.scale - x / scale;
  camera.top -= y / camera.scale - y / scale;
  camera.scale = scale;
  update();
}

function hover(x, y) {
  let [nearest, found] = [HOVER_PIXELS, null];
  for (const layer of scene.layers.slice(0, depth() + 1)) {
    layer.names.forEach((name, i) => {
      const across = (layer.terminals[2 * i] / scene.grid - camera.left) * camera.scale - x;
      const down = (camera.top - layer.terminals[2 * i + 1] / scene.grid) * camera.scale - y;
      const distance = Math.sqrt(across * across + down * down);
      if (distance < nearest) [nearest, found] = [distance, { name, layer }];
    });
  }
  tip.hidden = !found;
  if (!found) return;
  tip.querySelector("b").textContent = found.name;
  tip.querySelector("small").textContent = `Terminal of level ${found.layer.level}`;
  tip.style.left = `${Math.max(0, Math.min(x + 14, innerWidth - tip.offsetWidth))}px`;
  tip.style.top = `${y + 14 + tip.offsetHeight > innerHeight ? y - 14 - tip.offsetHeight : y + 14}px`;
}

const pressed = new Map();
map.onpointerdown = (event) => {
  map.setPointerCapture(event.pointerId);
  pressed.set(event.pointerId, event);
  hover(event.x, event.y); // a tap stands for hovering
};
map.onpointerup = map.onpointercancel = (event) => pressed.delete(event.pointerId);
map.onpointermove = (event) => {
  const before = pressed.get(event.pointerId);
  if (!before) return hover(event.x, event.y);
  pressed.set(event.pointerId, event);
  const other = [...pressed.values()].find((finger) => finger !== event);
  if (!other) return pan(event.x - before.x, event.y - before.y);
  const apart = (finger) => Math.hypot(finger.x - other.x, finger.y - other.y) || 1;
  pan((event.x - before.x) / 2, (event.y - before.y) / 2);
  zoom(apart(event) / apart(before), (event.x + other.x) / 2, (event.y + other.y) / 2);
};
map.onwheel = (event) => {
  event.preventDefault();
  const pixels = event.deltaY * (event.deltaMode ? 30 : 1) * (event.ctrlKey ? 4 : 1);
  zoom(2 ** (-pixels / 300), event.x, event.y);
};
map.ondblclick = (event) => zoom(event.shiftKey ? 0.5 : 2, event.x, event.y);
map.onkeydown = (event) => {
  const step = { ArrowLeft: [80, 0], ArrowRight: [-80, 0], ArrowUp: [0, 80], ArrowDown: [0, -80] }[event.key];
  const factor = { "+": 2, "=": 2, "-": 0.5 }[event.key];
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  if (step) pan(...step);
  else if (factor) zoom(factor);
  else if (event.key === "0") fit();
};
byId("in").onclick = () => zoom(2);
byId("out").onclick = () => zoom(0.5);
byId("fit").onclick = fit;
panel.onchange = update;
onresize = () => (camera.scale === fitScale ? fit() : update());
fit();
map.focus();
