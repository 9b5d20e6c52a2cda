"use strict";

// The controls. A gesture only moves the last bitmap, and the painter follows as fast as it can.
const byId = (id) => document.getElementById(id);
const scene = JSON.parse(byId("data").textContent);
const [map, canvas, tip, panel] = [byId("map"), document.querySelector("canvas"), byId("tip"), byId("panel")];
const SPARE = 0.25; // of the window, painted beyond each side

// The loading sign also serves to say what went wrong.
function fail() {
  byId("loading").className = "card failed";
  byId("loading").textContent = "The map could not be drawn. It needs a browser from 2023 or later.";
}
addEventListener("error", fail);

const worker = new Worker(URL.createObjectURL(new Blob([byId("worker").textContent], { type: "text/javascript" })));
const waiting = new Map();
let asked = 0;
worker.postMessage(scene);
worker.onerror = fail;
worker.onmessage = ({ data: { id, answer } }) => {
  waiting.get(id)(answer);
  waiting.delete(id);
};

function ask(task, input) {
  worker.postMessage({ id: ++asked, task, input });
  return new Promise((resolve) => waiting.set(asked, resolve));
}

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
byId("whole").parentElement.querySelector("b").textContent = scene.background.name;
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

function onScreen(x, y) {
  return [(x - camera.left) * camera.scale, (camera.top - y) * camera.scale];
}

function place() {
  if (!painted) return;
  const [x, y] = onScreen(painted.left, painted.top);
  canvas.style.transform = `translate(${x}px, ${y}px) scale(${camera.scale / painted.scale})`;
}

async function update() {
  const lowest = depth();
  rows.forEach((row, index) => row.classList.toggle("off", index > lowest));
  hideTip();
  place();
  placeHighlight();
  placeScaleBar();
  map.ariaBusy = "true";
  stale = true;
  if (painting) return;
  painting = true;
  while (stale) {
    stale = false;
    await repaint();
  }
  painting = false;
  map.ariaBusy = "false";
}

async function repaint() {
  const [spareX, spareY] = [Math.round(innerWidth * SPARE), Math.round(innerHeight * SPARE)];
  const view = {
    left: camera.left - spareX / camera.scale,
    top: camera.top + spareY / camera.scale,
    scale: camera.scale,
    width: Math.max(innerWidth + 2 * spareX, 1),
    height: Math.max(innerHeight + 2 * spareY, 1),
    density: Math.min(Math.max(devicePixelRatio, 1), 2),
    clear: [spareX, spareY, spareX + innerWidth, spareY + innerHeight],
    depth: depth(),
    whole: byId("whole").checked,
  };
  const { bitmap, names } = await ask("paint", view);
  Object.assign(canvas, { width: bitmap.width, height: bitmap.height });
  Object.assign(canvas.style, { width: `${view.width}px`, height: `${view.height}px` });
  canvas.getContext("bitmaprenderer").transferFromImageBitmap(bitmap);
  canvas.textContent = names.join("\n"); // for screen readers
  painted = view;
  place();
  byId("loading").classList.add("later");
}

function fit() {
  const aside = panel.open && innerWidth > 700 ? panel.getBoundingClientRect().right : 0;
  const [width, height] = [Math.max(innerWidth - aside, 1), Math.max(innerHeight, 1)];
  camera.scale = fitScale = (scene.small ? 0.9 : 0.96) * Math.min(width / scene.width, height / scene.height);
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

const pressed = new Map();
map.onpointerdown = (event) => {
  map.setPointerCapture(event.pointerId);
  pressed.set(event.pointerId, event);
  hover(event.x, event.y); // a tap stands for hovering
};
map.onpointerleave = (event) => {
  if (event.pointerType !== "mouse") return; // a lifted finger leaves too
  hideTip();
  showFind(null);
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
  else if (event.key === "/") {
    event.preventDefault();
    query.select();
  }
};
byId("in").onclick = () => zoom(2);
byId("out").onclick = () => zoom(0.5);
byId("fit").onclick = fit;
panel.onchange = update;
onresize = () => (camera.scale === fitScale ? fit() : update());
addEventListener("DOMContentLoaded", () => {
  fit();
  map.focus();
});
