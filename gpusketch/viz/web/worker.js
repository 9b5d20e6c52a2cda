
// The worker, which keeps a large graph from holding up a gesture. The first message is the scene.
// Each later one names a task, and is answered under the same id.
async function load(scene) {
  for (const layer of [scene.background, ...scene.layers, ...scene.layers.flatMap(({ pipes }) => pipes)]) {
    layer.lines = await unpack(layer.lines, scene.grid, layer.firstEdge);
  }
  scene.arcs &&= await (await inflate(scene.arcs)).json();
  return scene;
}

onmessage = ({ data }) => {
  const loaded = load(data);
  onmessage = async ({ data: { id, task, input } }) => {
    try {
      const answer = await { paint, edgeAt, search }[task](await loaded, input);
      postMessage({ id, answer }, task === "paint" ? [answer.bitmap] : []);
    } catch (error) {
      reportError(error); // a rejected promise alone would not reach the page
    }
  };
};
