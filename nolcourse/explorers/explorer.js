// Puts frames into an explorer. Python has drawn them: a frame is one string of markup for each
// element of class nol-slot. Both the static site and the notebook widget use this file.

function nolPaint(root, frame) {
  const slots = root.querySelectorAll(".nol-slot");
  frame.forEach((markup, i) => {
    if (slots[i].nolMarkup !== markup) slots[i].innerHTML = slots[i].nolMarkup = markup;
  });
}

// In a notebook, anywidget calls this, and the kernel computes each frame.
async function nolRenderWidget({ model, el }) {
  el.innerHTML = model.get("html");
  const carrier = await model.widget_manager.get_model(model.get("carrier").replace("IPY_MODEL_", ""));
  const paint = () => nolPaint(el, JSON.parse(carrier.get("value")));
  carrier.on("change:value", paint);
  paint();
  for (const panel of model.get("clickable")) {
    const svg = el.querySelectorAll(".nol-panel")[panel];
    svg.classList.add("nol-clickable");
    svg.addEventListener("click", (event) => {
      const toMarks = svg.querySelector(".nol-slot").getScreenCTM().inverse();
      const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(toMarks);
      model.send({ panel, point: [x, y] });
    });
  }
  return () => carrier.off("change:value", paint);
}

// On the site, the frames are in the page, in the order of Python's itertools.product.
async function nolWake(root) {
  const bytes = Uint8Array.from(atob(root.dataset.frames), (c) => c.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  const { pieces, frames, shown } = await new Response(stream).json();
  const controls = [...root.querySelectorAll(".nol-control")];

  function update() {
    let position = 0;
    controls.forEach((control, i) => {
      const input = control.querySelector("input[type=range], input:checked");
      const index = Number(input.value);
      position = position * shown[i].length + index;
      if (input.type !== "range") return;
      control.querySelector(".nol-value").textContent = shown[i][index];
      input.setAttribute("aria-valuetext", shown[i][index]);
      input.style.setProperty("--nol-filled", index / input.max);
    });
    nolPaint(root, frames[position].map((slot) => slot.map((n) => pieces[n]).join("")));
  }

  root.addEventListener("input", update);
  for (const tick of root.querySelectorAll(".nol-tick")) {
    tick.addEventListener("click", () => {
      tick.closest(".nol-control").querySelector("input").value = tick.dataset.index;
      update();
    });
  }
  update();
  for (const input of root.querySelectorAll("input")) input.disabled = false;
}

document.addEventListener("DOMContentLoaded", () => {
  document.querySelectorAll(".nol-explorer[data-frames]").forEach(nolWake);
});
