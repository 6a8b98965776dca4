// "Present" turns the page into slides. Each slide borrows the page's own elements, so explorers
// and questions stay live, and gives them back when the reader moves on.
addEventListener("DOMContentLoaded", () => {
  const article = document.querySelector("article.bd-article");
  const BOXES = ".admonition:is(.definition, .theorem, .algorithm, .example)";
  const OUTPUTS = ".nol-explorer, .nol-figure, .nol-practice";
  const [LARGEST, SMALLEST] = [2, 1.3]; // times the page's size; below that, a box is split
  if (!article?.querySelector(`${BOXES}, ${OUTPUTS}`)) return;

  const make = (tag, properties, ...children) => {
    const element = Object.assign(document.createElement(tag), properties);
    element.append(...children);
    return element;
  };
  const button = (text, onclick, ariaLabel = text) =>
    make("button", { type: "button", onclick, ariaLabel }, text);
  const words = (heading) => {
    const copy = heading.cloneNode(true);
    copy.querySelector(".headerlink")?.remove();
    return [...copy.childNodes];
  };

  const [title, count] = [make("p"), make("span", { ariaLive: "polite" })];
  const stage = make("div", { className: "nol-stage" });
  const frame = make("div", { className: "nol-frame", tabIndex: 0, role: "group", ariaLabel: "Slide" }, stage);
  const bar = make("nav", { ariaLabel: "Slides" }, button("‹", () => go(at - 1), "Previous slide"), count,
    button("›", () => go(at + 1), "Next slide"), button("Close", () => hall.close()));
  const hall = make("dialog", { className: "nol-slides", ariaLabel: "Slides" }, make("header", {}, title, bar), frame);
  let [slides, at, borrowed, scale] = [[], 0, [], 1];

  // A slide has `parts` in view, a `fold` beneath them, and perhaps only `some` of a long box.
  function collect() {
    const h1 = article.querySelector("h1");
    const opening = h1.parentElement.querySelector(":scope > p");
    const found = [{ parts: [h1, opening].filter(Boolean) }];
    for (const element of article.querySelectorAll(`${BOXES}, ${OUTPUTS}, #summary > ul`)) {
      if (element.parentElement.closest("details, .admonition, #nol-statement")) continue;
      const next = (element.closest(".cell") ?? element).nextElementSibling;
      const heading = element.closest("section").querySelector("h1, h2, h3");
      found.push({ parts: [element], heading, fold: next?.matches(".proof, .try") ? next : null });
    }
    return found;
  }

  function borrow(element, home) {
    const place = make("div");
    place.style.height = `${element.offsetHeight}px`;
    element.replaceWith(place);
    borrowed.push([element, place]);
    home.append(element);
  }

  function giveBack() {
    for (const hidden of stage.querySelectorAll(".nol-later")) hidden.classList.remove("nol-later");
    for (const [element, place] of borrowed.splice(0)) {
      if (element.nolWasOpen !== undefined) element.open = element.nolWasOpen;
      place.replaceWith(element);
    }
    stage.replaceChildren();
  }

  function put({ parts, heading, fold, some, last = true }) {
    giveBack();
    title.replaceChildren(...(heading ? words(heading) : []));
    for (const part of parts) borrow(part, stage);
    for (const child of some ? pieces(parts[0]) : []) child.classList.toggle("nol-later", !some.includes(child));
    if (!fold || !last) return;
    const name = fold.querySelector(".admonition-title, summary").textContent;
    const details = stage.appendChild(make("details", { className: "nol-folded" }, make("summary", {}, name)));
    borrow(fold, details);
    if (fold.matches("details")) [fold.nolWasOpen, fold.open] = [fold.open, true];
  }

  // What a box can be split between: its paragraphs, formulas and the items of its lists.
  const pieces = (box) =>
    [...box.querySelectorAll(":scope > :not(.admonition-title, ol, ul), :scope > :is(ol, ul) > li")];

  function fits(size) {
    scale = size;
    const width = Math.min(frame.clientWidth / size, stage.querySelector(".nol-panels") ? 1040 : 900);
    Object.assign(stage.style, { width: `${width}px`, transform: `scale(${size})` });
    stage.style.left = `${(frame.clientWidth - width * size) / 2}px`;
    const cut = [...stage.querySelectorAll("div.math, .nol-display, .pst-scrollable-table-container")];
    return stage.offsetHeight * size <= frame.clientHeight && cut.every((e) => e.scrollWidth <= e.clientWidth + 1);
  }

  const unit = () => Math.min(innerWidth / 1280, innerHeight / 720);

  // Take the largest size that fits. What does not fit even so, an unfolded proof say, scrolls.
  function fit(from = LARGEST * unit()) {
    const least = (stage.querySelector(".nol-folded[open]") ? SMALLEST : 0.8) * unit();
    while (!fits(from) && from > least) from -= 0.05 * unit();
  }

  function split(slide) {
    if (!slide.parts[0].matches(BOXES)) return [slide];
    const [waiting, pages] = [pieces(slide.parts[0]), []];
    while (waiting.length) {
      const some = [...waiting];
      const tooLong = () => (put({ ...slide, some }), fits(SMALLEST * unit()), stage.offsetHeight * scale > frame.clientHeight);
      while (some.length > 1 && tooLong()) some.pop();
      if (some.length > 1 && waiting[some.length]?.matches(".math")) some.pop(); // keep its lead-in
      waiting.splice(0, some.length);
      pages.push({ ...slide, some, last: !waiting.length });
    }
    return pages;
  }

  function go(index) {
    at = Math.max(0, Math.min(index, slides.length - 1));
    put(slides[at]);
    count.textContent = `${at + 1} / ${slides.length}`;
    frame.scrollTop = 0;
    fit();
    if (!bar.contains(document.activeElement)) frame.focus();
  }

  async function present() {
    await MathJax.startup.promise;
    const found = collect();
    const first = scrollY < 100 ? found[0] : found.find((s) => s.parts[0].getBoundingClientRect().top > 0);
    for (const item of article.querySelectorAll(`${BOXES} > ol > li`)) {
      item.value = item.parentElement.start + [...item.parentElement.children].indexOf(item);
    }
    article.append(hall);
    hall.showModal();
    document.documentElement.classList.add("nol-presenting");
    slides = found.flatMap(split);
    go(slides.findIndex((slide) => slide.parts === first?.parts));
    frame.focus();
  }

  hall.addEventListener("close", () => {
    giveBack();
    hall.remove();
    document.documentElement.classList.remove("nol-presenting");
    slides[at].parts[0].scrollIntoView({ block: "center", behavior: "instant" });
  });
  hall.addEventListener("keydown", (event) => {
    if (event.key === "Escape") return hall.close(); // Sphinx's own use of the key would prevent it
    const steps = { PageDown: 1, PageUp: -1 }; // what a presenter's clicker sends
    if (!event.target.closest("input, canvas, .nol-handle")) {
      Object.assign(steps, { ArrowRight: 1, ArrowLeft: -1, Home: -Infinity, End: Infinity });
    }
    if (!(event.key in steps) || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    event.stopPropagation(); // the theme would turn the page
    go(at + steps[event.key]);
  });
  // After a drag the arrows move the slides again. A slider reached by Tab keeps them.
  hall.addEventListener("pointerup", ({ target }) => {
    if (target.closest(".nol-explorer")) setTimeout(() => frame.focus({ preventScroll: true }));
  }, true);
  hall.addEventListener("toggle", () => fit(), true);
  new ResizeObserver(() => hall.open && requestAnimationFrame(() => fit(scale))).observe(stage);
  addEventListener("resize", () => hall.open && fit());

  const opener = Object.assign(button("Present", present), { className: "btn btn-sm nol-present" });
  document.querySelector(".article-header-buttons")?.prepend(opener);
});
