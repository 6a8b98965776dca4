// Brings an explorer to life, on the static site and in a notebook. Python has drawn every frame,
// as one string of markup for each element of class nol-slot. The two differ only in `request`,
// which finds the frame among those packed with the page, or asks the kernel for it.

class NolExplorer {
  // `indices` has one for each slider or choice. `free` has the points that were dragged, by name.
  constructor(root, request, { indices, free = {} } = {}) {
    Object.assign(this, JSON.parse(root.dataset.setup), { root, request, free, handles: [] });
    this.indices = indices ?? this.dials.map((dial) => dial.first);
    this.slots = [...root.querySelectorAll(".nol-slot")];
    this.controls = [...root.querySelectorAll(".nol-control")];
    this.isLive = !("frames" in root.dataset);
    this.player = root.querySelector(".nol-player") && new NolPlayer(this);
    this.controls.forEach((control, i) => this.wakeControl(control, i));
    this.showControls();
    this.showHandles();
    new ResizeObserver(() => (this.showHandles(), this.holdHeight())).observe(root);
  }

  // At one width the legend and the verdict never shrink, so the page below does not keep jumping.
  holdHeight() {
    const width = this.root.offsetWidth;
    for (const slot of this.slots.slice(-2)) {
      const held = width === (this.width ?? width) ? getComputedStyle(slot).height : "";
      requestAnimationFrame(() => (slot.style.minHeight = held));
    }
    this.width = width;
  }

  wakeControl(control, i) {
    let byKey = false;
    control.addEventListener("keydown", () => (byKey = true));
    control.addEventListener("pointerdown", () => (byKey = false));
    control.addEventListener("input", ({ target }) => {
      const [asked, before] = [Number(target.value), this.offered()[i]];
      const onward = this.choices(i).filter((n) => (n - before) * (asked - before) > 0);
      this.set(i, byKey && onward.length ? nolNearest(onward, (n) => n - asked) : asked);
      this.update();
    });
    for (const tick of control.querySelectorAll(".nol-tick")) {
      tick.addEventListener("click", () => (this.set(i, Number(tick.dataset.index)), this.update()));
    }
    for (const input of control.querySelectorAll("input")) input.disabled = false;
  }

  set(i, index) {
    this.indices[i] = Math.max(0, Math.min(index, this.dials[i].shown.length - 1));
    delete this.free[this.dials[i].name];
  }

  // Away from its first place, a start on the site has frames for some of a slider's values only.
  get isAway() {
    return !this.isLive && Object.keys(this.free).length > 0;
  }

  choices(i) {
    return this.isAway ? this.kept[i] : [...this.dials[i].shown.keys()];
  }

  offered() {
    return this.indices.map((index, i) => nolNearest(this.choices(i), (n) => n - index));
  }

  update() {
    this.showControls();
    this.request(this);
  }

  showControls() {
    this.offered().forEach((index, i) => {
      const [control, { name, shown }] = [this.controls[i], this.dials[i]];
      const slider = control.querySelector("input[type=range]");
      if (!slider) return (control.querySelectorAll("input")[index].checked = true);
      const text = name in this.free ? String(this.free[name]).replace("-", "−") : shown[index];
      control.querySelector(".nol-value").textContent = slider.ariaValueText = text;
      slider.value = index;
      slider.style.setProperty("--nol-filled", index / slider.max);
    });
  }

  paint(frame) {
    frame.forEach((markup, i) => {
      if (this.slots[i].nolMarkup !== markup) this.slots[i].innerHTML = this.slots[i].nolMarkup = markup;
    });
    this.player?.show();
    this.showHandles();
  }

  // Between a panel's data and the coordinates of its marks, along axis 0 or 1.
  toMarks(panel, axis, value) {
    const { limits, ends, log } = this.axes[panel][axis];
    const [low, high, at] = [...limits, value].map((v) => (log ? Math.log(v) : v));
    return ends[0] + ((at - low) / (high - low)) * (ends[1] - ends[0]);
  }

  toData(panel, axis, place) {
    const { limits, ends, log } = this.axes[panel][axis];
    const [low, high] = limits;
    const share = Math.max(0, Math.min((place - ends[0]) / (ends[1] - ends[0]), 1));
    if (log) return Number((low * (high / low) ** share).toPrecision(3));
    const decimals = Math.max(0, 3 - Math.floor(Math.log10(Math.abs(high - low))));
    return Number((low + share * (high - low)).toFixed(decimals));
  }

  // A frame holds a mark for each handle. The handles stand over them, and outlast the frame.
  showHandles() {
    const grips = [...this.root.querySelectorAll(".nol-grip")].filter(
      ({ dataset }) => this.isLive || !(dataset.x in this.starts) || dataset.x === Object.keys(this.starts)[0],
    );
    const box = grips.length && this.root.getBoundingClientRect();
    if (!box?.width) return;
    const scale = box.width / this.root.offsetWidth; // a slide is enlarged
    const places = grips.map((grip) => new DOMPoint(...grip.dataset.at.split(" ")).matrixTransform(grip.getScreenCTM()));
    grips.forEach((grip, i) => {
      const handle = (this.handles[i] ??= this.makeHandle(grip));
      handle.grip = { ...grip.dataset, panel: this.slots.indexOf(grip.closest(".nol-slot")) };
      handle.style.left = `${(places[i].x - box.left) / scale - 1}px`;
      handle.style.top = `${(places[i].y - box.top) / scale - 1}px`;
    });
    this.handles.forEach((handle, i) => (handle.hidden = i >= grips.length));
  }

  makeHandle(grip) {
    const handle = this.root.appendChild(document.createElement("button"));
    const { x, y, label } = grip.dataset;
    const names = this.dials.flatMap(({ name }, i) =>
      [x, y].includes(name) ? [this.controls[i].querySelector("label").textContent] : []);
    Object.assign(handle, { type: "button", className: "nol-handle" });
    handle.ariaLabel = handle.title = `${label ?? (names.join(" and ") || x)}: drag, or use the arrow keys`;
    const follow = ({ clientX, clientY }) => {
      const toMarks = this.slots[handle.grip.panel].getScreenCTM().inverse();
      const { x, y } = new DOMPoint(clientX, clientY).matrixTransform(toMarks);
      this.drag(handle.grip, [x, y]);
    };
    handle.addEventListener("pointerdown", (event) => handle.setPointerCapture(event.pointerId));
    handle.addEventListener("pointermove", (event) => handle.hasPointerCapture(event.pointerId) && follow(event));
    handle.addEventListener("keydown", (event) => {
      const way = { ArrowLeft: [0, -1], ArrowRight: [0, 1], ArrowDown: [1, -1], ArrowUp: [1, 1] }[event.key];
      if (!way) return;
      event.preventDefault();
      event.stopPropagation();
      this.nudge(handle.grip, ...way);
    });
    if (x in this.starts) {
      const slot = grip.closest(".nol-slot");
      slot.closest("svg").addEventListener("click", follow);
      const dots = this.placesOf(x).map((place) => `M${this.spot(this.slots.indexOf(slot), place).join(" ")}h0`);
      if (!this.isLive) slot.insertAdjacentHTML("beforebegin", `<path class="nol-places" d="${dots.join("")}"/>`);
    }
    return handle;
  }

  placesOf(name) {
    return [this.starts[name], ...(this.places ?? [])];
  }

  spot(panel, point) {
    return point.map((value, axis) => this.toMarks(panel, axis, value));
  }

  putStart(name, point) {
    if (point === this.starts[name]) delete this.free[name];
    else this.free[name] = point;
  }

  drag({ panel, x, y }, to) {
    const before = JSON.stringify([this.indices, this.free]);
    const point = to.map((place, axis) => this.toData(panel, axis, place));
    if (x in this.starts) {
      const gap = (place) => Math.hypot(...this.spot(panel, place).map((v, axis) => v - to[axis]));
      this.putStart(x, this.isLive ? point : nolNearest(this.placesOf(x), gap));
    }
    this.dials.forEach(({ name, values }, i) => {
      const axis = [x, y].indexOf(name);
      if (axis < 0) return;
      this.set(i, nolNearest([...values.keys()], (n) => this.toMarks(panel, axis, values[n]) - to[axis]));
      const inside = Math.min(...values) < point[axis] && point[axis] < Math.max(...values);
      if (this.isLive && inside && !values.every(Number.isInteger)) this.free[name] = point[axis];
    });
    if (JSON.stringify([this.indices, this.free]) !== before) this.update();
  }

  nudge(grip, axis, sign) {
    const { panel, x, y } = grip;
    if (!(x in this.starts)) {
      const i = this.dials.findIndex(({ name }) => name === ([x, y][axis] ?? x ?? y));
      this.set(i, this.indices[i] + sign);
      return this.update();
    }
    const from = this.spot(panel, this.free[x] ?? this.starts[x]);
    const stride = (sign * (this.axes[panel][axis].ends[1] - this.axes[panel][axis].ends[0])) / 40;
    if (this.isLive) return this.drag(grip, from.with(axis, from[axis] + stride));
    const moves = this.placesOf(x).map((place) => this.spot(panel, place).map((v, k) => v - from[k]));
    const onward = moves.filter((move) => move[axis] / stride > 0.5);
    if (!onward.length) return;
    const move = nolNearest(onward, (m) => Math.hypot(m[axis], 2 * m[1 - axis]));
    this.drag(grip, from.map((v, k) => v + move[k]));
  }

  // The settings as the end of an address: #descent&step=0.2&start=-9,3
  get address() {
    const offered = this.offered();
    const dials = this.dials.map(({ name, shown }, i) => [name, shown[offered[i]].replace("−", "-")]);
    return `#${this.name}&${new URLSearchParams([...dials, ...Object.entries(this.free)])}`.replaceAll("%2C", ",");
  }

  // Take the settings from an address, if it is meant for this explorer. The rest are reset.
  follow(hash) {
    if (!hash.startsWith(`#${this.name}&`)) return false;
    const asked = new URLSearchParams(hash.slice(1));
    this.free = {};
    this.indices = this.dials.map(({ name, values, shown, first }) => {
      const text = asked.get(name)?.replace("−", "-");
      const named = shown.findIndex((option) => option.replace("−", "-") === text);
      if (named >= 0) return named;
      return values && text && isFinite(text) ? nolNearest([...values.keys()], (n) => values[n] - text) : first;
    });
    for (const name of Object.keys(this.starts).slice(0, this.isLive ? undefined : 1)) {
      const point = asked.get(name)?.split(",").map(Number);
      if (point?.length !== 2 || !point.every(Number.isFinite)) continue;
      const gap = (place) => Math.hypot(place[0] - point[0], place[1] - point[1]);
      this.putStart(name, this.isLive ? point : nolNearest(this.placesOf(name), gap));
    }
    this.player?.rest();
    this.update();
    this.root.scrollIntoView({ block: "nearest" });
    return true;
  }
}

// Shows a run step by step. It never starts by itself.
class NolPlayer {
  constructor(explorer) {
    const { root, dials, play } = explorer;
    Object.assign(this, { explorer, cursor: Infinity, dial: dials.findIndex(({ name }) => name === play) });
    const [toggle, back, on] = root.querySelectorAll(".nol-player button");
    this.toggle = toggle;
    toggle.addEventListener("click", () => (this.timer ? this.pause() : this.play()));
    back.addEventListener("click", () => (this.pause(), this.go(this.at - 1)));
    on.addEventListener("click", () => (this.pause(), this.go(this.at < this.last ? this.at + 1 : 0)));
  }

  // Each path with its data, which has one line for each iterate.
  get paths() {
    const paths = [...this.explorer.root.querySelectorAll(".nol-path")];
    return paths.map((path) => [path, (path.nolSteps ??= path.getAttribute("d").split("\n"))]);
  }

  get last() {
    const { dials, axes, play } = this.explorer;
    if (this.dial >= 0) return dials[this.dial].shown.length - 1;
    const longest = Math.max(0, ...this.paths.map(([, steps]) => steps.length - 1));
    return longest || Math.floor(axes[play]?.[0].limits[1] ?? 0);
  }

  get at() {
    return this.dial >= 0 ? this.explorer.indices[this.dial] : Math.min(this.cursor, this.last);
  }

  go(step) {
    if (this.dial >= 0) return this.explorer.set(this.dial, step), this.explorer.update();
    this.cursor = step < this.last ? Math.max(0, step) : Infinity;
    this.show();
  }

  show() {
    if (this.dial >= 0 || (this.cursor === Infinity && !this.isCut)) return;
    const { explorer, cursor } = this;
    this.isCut = cursor < Infinity;
    for (const [path, steps] of this.paths) path.setAttribute("d", steps.slice(0, cursor + 1).join("\n"));
    explorer.root.querySelector(".nol-step").textContent = this.isCut ? `step ${this.at} of ${this.last}` : "";
    if (explorer.play === true) return;
    const clip = explorer.slots[explorer.play].parentNode.querySelector("clipPath rect");
    const [x, whole] = [clip.x.baseVal.value, (this.width ??= clip.width.baseVal.value)];
    const shown = explorer.toMarks(explorer.play, 0, cursor) - x + 20;
    clip.setAttribute("width", Math.min(whole, Math.max(shown, 0) || 0));
  }

  // The first steps, in which most happens, go slowly. Later ones gather speed.
  play() {
    if (this.at >= this.last) this.go(0);
    let [position, before] = [this.at, performance.now()];
    const tick = (now) => {
      position += ((position + 4) * Math.min(Math.max(now - before, 0), 100)) / 2000;
      before = now;
      if (Math.floor(position) > this.at) this.go(Math.floor(position));
      if (this.at >= this.last) return this.pause();
      this.timer = requestAnimationFrame(tick);
    };
    this.timer = requestAnimationFrame(tick);
    this.toggle.textContent = "Pause";
  }

  pause() {
    this.timer = cancelAnimationFrame(this.timer);
    this.toggle.textContent = "Play";
  }

  rest() {
    this.pause();
    this.cursor = Infinity;
  }
}

function nolNearest(options, gap) {
  const gaps = options.map((option) => Math.abs(gap(option))).map((size) => (size >= 0 ? size : Infinity));
  return options[gaps.indexOf(Math.min(...gaps))];
}

// A link within the page, as in a "Try it", sets the explorer that it names.
function nolFollowLinks(explorer, signal) {
  document.addEventListener("click", (event) => {
    const link = event.target.closest?.("a[href*='#']");
    if (!link || !(explorer.root.closest(".jp-Notebook") ?? document).contains(link)) return;
    if (!explorer.root.isConnected || !explorer.follow(link.hash)) return;
    event.preventDefault();
    event.stopPropagation();
  }, { capture: true, signal });
}

// In a notebook, anywidget calls this.
async function nolRenderWidget({ model, el }) {
  el.innerHTML = model.get("html");
  // Otherwise JupyterLab would take the arrow keys and Enter for its own commands.
  el.addEventListener("focusin", ({ target }) => (target.dataset.lmSuppressShortcuts = "true"));
  const carrier = (name) => model.widget_manager.get_model(model.get(name).replace("IPY_MODEL_", ""));
  const [settings, frame] = await Promise.all([carrier("settings"), carrier("frame")]);
  const request = ({ indices, free }) => {
    settings.set("value", JSON.stringify({ indices, free }));
    settings.save_changes();
  };
  const explorer = new NolExplorer(el.firstChild, request, JSON.parse(settings.get("value")));
  const [paint, life] = [() => explorer.paint(JSON.parse(frame.get("value"))), new AbortController()];
  frame.on("change:value", paint);
  paint();
  nolFollowLinks(explorer, life.signal);
  return () => (frame.off("change:value", paint), life.abort(), explorer.player?.pause());
}

async function nolUnpack(text) {
  const bytes = Uint8Array.from(atob(text), (c) => c.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

// On the site, frames are in the order of Python's itertools.product. Those for the other places of
// a start are in a script, since a page on disk may load scripts but not fetch data.
async function nolWake(root) {
  const packs = { home: await nolUnpack(root.dataset.frames) };
  let loading, noting;
  const load = () =>
    (loading ??= new Promise((done) => {
      const script = Object.assign(document.createElement("script"), { src: root.dataset.later });
      script.onload = async () => done((packs.away = await nolUnpack(script.frames)));
      script.onerror = () => done((loading = undefined));
      document.head.append(script);
    }));

  function request(explorer) {
    if (explorer.isAway && !packs.away) {
      return load().then((pack) => (pack || (explorer.free = {}), explorer.update()));
    }
    const { pieces, frames } = explorer.isAway ? packs.away : packs.home;
    const place = explorer.isAway ? explorer.places.indexOf(Object.values(explorer.free)[0]) : 0;
    const position = explorer.offered().reduce((sum, index, i) => {
      const choices = explorer.choices(i);
      return sum * choices.length + choices.indexOf(index);
    }, place);
    explorer.paint(frames[position].map((slot) => slot.map((n) => pieces[n]).join("")));
    clearTimeout(noting);
    noting = setTimeout(() => history.replaceState(null, "", explorer.address), 250);
  }

  const explorer = new NolExplorer(root, request);
  for (const handle of root.dataset.later ? explorer.handles : []) {
    for (const kind of ["pointerenter", "focus"]) handle.addEventListener(kind, load);
  }
  nolFollowLinks(explorer);
  addEventListener("hashchange", () => explorer.follow(location.hash));
  if (explorer.follow(location.hash)) {
    await window.MathJax?.startup?.promise; // which moves what is below a formula
    root.scrollIntoView({ block: "center", behavior: "instant" });
  }
}

document.addEventListener("DOMContentLoaded", () => {
  document.querySelectorAll(".nol-explorer[data-frames]").forEach(nolWake);
});
