
// The scale bar, which is true across the middle of the window. `Scale.bar` is the same for figures.
const BAR_PIXELS = 130;

function placeScaleBar() {
  const bar = byId("scale");
  bar.hidden = !scene.scale;
  if (!scene.scale) return;
  const { units, lengths } = scene.scale;
  const perPixel = (y) => {
    const at = Math.min(Math.max((camera.top - y / camera.scale) / scene.height, 0), 1) * (lengths.length - 1);
    return (lengths[Math.floor(at)] * (1 - (at % 1)) + lengths[Math.ceil(at)] * (at % 1)) / camera.scale;
  };
  const [above, here, below] = [0, 0.5, 1].map((share) => perPixel(share * innerHeight));
  const [name, size] = units.findLast(([, size]) => size <= BAR_PIXELS * here) ?? units[0];
  const most = (BAR_PIXELS * here) / size;
  const power = 10 ** Math.floor(Math.log10(most));
  const count = power * ([5, 2].find((step) => step * power <= most) ?? 1);
  const varies = Math.max(above, here, below) > 1.1 * Math.min(above, here, below);
  bar.hidden = !(count > 1e-9 && count < 1e15);
  bar.firstElementChild.style.width = `${(count * size) / here}px`;
  bar.lastElementChild.textContent =
    `${count.toLocaleString("en", { maximumSignificantDigits: 1 })} ${name}${varies ? " at the map's centre" : ""}`;
}
