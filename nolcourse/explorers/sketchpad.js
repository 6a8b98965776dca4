// The pad of section 4.4. `nolForward` is the only mathematics that the site does for itself.

// The probabilities for the pixels z. `theta` holds each layer's weights, by rows, then its biases.
function nolForward(sizes, theta, z) {
  let at = 0;
  for (const [layer, width] of sizes.slice(1).entries()) {
    const h = Array.from({ length: width }, () => z.reduce((sum, value) => sum + theta[at++] * value, 0));
    z = h.map((value) => value + theta[at++]);
    if (layer < sizes.length - 2) z = z.map((value) => Math.max(value, 0));
  }
  const powers = z.map((value) => Math.exp(value - Math.max(...z)));
  const total = powers.reduce((sum, value) => sum + value);
  return powers.map((value) => value / total);
}

// `fetchWeights` gives the parameters in base64. It is first called when they are needed.
function nolSketchpad(root, fetchWeights) {
  const { sizes, examples } = JSON.parse(root.dataset.setup);
  const [pad, eye] = [...root.querySelectorAll("canvas")].map((c) => c.getContext("2d", { willReadFrequently: true }));
  const [clear, another] = root.querySelectorAll("button");
  const [status, nib, bars] = [root.querySelector("p"), root.querySelector(".nol-pen"), root.querySelectorAll("li")];
  const INK = "#2f8fd0";
  let [strokes, shown, pen, pixels, theta, isDrawing] = [[], 0, [140, 60], null, null, false];

  function trace(context, width) {
    Object.assign(context, { lineWidth: width, lineCap: "round", lineJoin: "round", strokeStyle: INK });
    context.beginPath();
    for (const stroke of strokes) {
      context.moveTo(stroke[0][0] - 0.01, stroke[0][1]);
      for (const point of stroke) context.lineTo(...point);
    }
    context.stroke();
  }

  // As the training digits were prepared: fitted into 20 pixels, with the centre of mass in the middle.
  function look() {
    const points = strokes.flat();
    const [low, high] = [Math.min, Math.max].map((end) => [0, 1].map((i) => end(...points.map((p) => p[i]))));
    const scale = 17.5 / Math.max(high[0] - low[0], high[1] - low[1], 30);
    const shift = [0, 1].map((i) => 14 - (scale * (low[i] + high[i])) / 2);
    const draw = () => {
      eye.reset();
      eye.setTransform(scale, 0, 0, scale, ...shift);
      trace(eye, 2.5 / scale);
      return Array.from(eye.getImageData(0, 0, 28, 28).data.filter((_, n) => n % 4 === 3), (grey) => grey / 255);
    };
    const first = draw();
    const weigh = (place) => first.reduce((sum, grey, n) => sum + grey * place(n), 0);
    [(n) => n % 28, (n) => Math.floor(n / 28)].forEach((place, i) => (shift[i] += 14 - weigh(place) / weigh(() => 1)));
    return draw();
  }

  function show(probabilities, words) {
    bars.forEach((bar, digit) => {
      bar.style.setProperty("--nol-p", probabilities[digit]);
      bar.lastChild.textContent = `${Math.round(100 * probabilities[digit])}%`;
    });
    status.textContent = words;
  }

  async function read() {
    try {
      theta ??= fetchWeights().then((text) => new Float32Array(Uint8Array.from(atob(text), (c) => c.charCodeAt(0)).buffer));
      const weights = await theta;
      if (!pixels) return;
      const z = nolForward(sizes, weights, pixels);
      const best = z.indexOf(Math.max(...z));
      show(z, `Read as ${best}, with probability ${Math.round(100 * z[best])}%.`);
    } catch {
      theta = null;
      status.textContent = "The network could not be loaded. Reload the page.";
    }
  }

  function wipe() {
    [strokes, pixels] = [[], null];
    [pad, eye].forEach((context) => context.reset());
  }

  function putExample() {
    wipe();
    const greys = examples[shown++ % examples.length];
    eye.putImageData(new ImageData(Uint8ClampedArray.from(greys.flatMap((grey) => [47, 143, 208, grey])), 28), 0, 0);
    pad.drawImage(eye.canvas, 0, 0, 280, 280);
    pixels = greys.map((grey) => grey / 255);
  }

  function drawTo(point) {
    strokes.at(-1).push(point);
    pad.reset();
    trace(pad, 22);
    pixels = look();
    read();
  }

  const under = ({ clientX, clientY }) => {
    const { left, top, width } = pad.canvas.getBoundingClientRect();
    return [clientX - left, clientY - top].map((v) => Math.max(0, Math.min((280 * v) / width, 280)));
  };
  pad.canvas.addEventListener("pointerdown", (event) => {
    pad.canvas.setPointerCapture(event.pointerId);
    strokes.push([]);
    drawTo(under(event));
  });
  pad.canvas.addEventListener("pointermove", (event) => pad.canvas.hasPointerCapture(event.pointerId) && drawTo(under(event)));
  pad.canvas.addEventListener("keydown", (event) => {
    const way = { ArrowLeft: [-20, 0], ArrowRight: [20, 0], ArrowUp: [0, -20], ArrowDown: [0, 20] }[event.key];
    if (!way) return;
    event.preventDefault();
    event.stopPropagation();
    if (event.shiftKey && !(isDrawing && strokes.length)) strokes.push([pen]);
    pen = pen.map((v, i) => Math.max(20, Math.min(v + way[i], 260)));
    [nib.style.left, nib.style.top] = pen.map((v) => `${v / 2.8}%`);
    if ((isDrawing = event.shiftKey)) drawTo(pen);
  });
  clear.addEventListener("click", () => (wipe(), show(Array(10).fill(0), "Draw a digit.")));
  another.addEventListener("click", () => (putExample(), read()));
  putExample();
}

// In a notebook, anywidget calls this.
function nolRenderSketchpad({ model, el }) {
  el.innerHTML = model.get("html");
  el.addEventListener("focusin", ({ target }) => (target.dataset.lmSuppressShortcuts = "true"));
  nolSketchpad(el.firstChild, async () => el.firstChild.dataset.later);
}

// On the site the weights are in a script, since a page on disk may load scripts but not fetch data.
document.addEventListener("DOMContentLoaded", () => {
  for (const root of document.querySelectorAll(".nol-sketchpad")) {
    nolSketchpad(root, () => new Promise((done, onerror) => {
      const script = Object.assign(document.createElement("script"), { src: root.dataset.later, onerror });
      document.head.appendChild(script).onload = () => done(script.frames);
    }));
  }
});
