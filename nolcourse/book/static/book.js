// Small courtesies to the reader. The book can be read without any of them.

// A browser will not fetch from disk, which the search needs for its excerpts alone.
if (location.protocol === "file:") DOCUMENTATION_OPTIONS.SHOW_SEARCH_SUMMARY = false;

// A centred formula keeps room for its number on both sides, which a phone cannot spare.
if (window.MathJax && innerWidth <= 540) MathJax.chtml = { displayAlign: "left" };

// A link to a folded solution opens it.
function nolOpenTarget() {
  const target = document.getElementById(decodeURIComponent(location.hash.slice(1)));
  const fold = target?.closest("details");
  if (fold) fold.open = true;
}

// What is too wide for a phone scrolls by itself, and the keyboard can reach it.
function nolFitWide() {
  const formulas = [...document.querySelectorAll("span.math:has(mjx-math)")];
  const wide = formulas.map((formula) => {
    const room = formula.closest("p, li, figcaption")?.clientWidth;
    return room > 100 && formula.querySelector("mjx-math").offsetWidth > room;
  });
  formulas.forEach((formula, i) => formula.classList.toggle("nol-wide", wide[i]));
  const scrollers = ".bd-article :is(div.math, .nol-wide, pre, .pst-scrollable-table-container)";
  for (const box of document.querySelectorAll(scrollers)) {
    if (box.scrollWidth > box.clientWidth) box.tabIndex = 0;
  }
}

let nolFitting;
function nolFitSoon() {
  cancelAnimationFrame(nolFitting);
  nolFitting = requestAnimationFrame(nolFitWide);
}

addEventListener("hashchange", nolOpenTarget);
addEventListener("resize", nolFitSoon);
addEventListener("toggle", nolFitSoon, true);
addEventListener("beforeprint", () => {
  const { dataset } = document.documentElement;
  const theme = dataset.theme;
  dataset.theme = "light"; // paper is white
  addEventListener("afterprint", () => (dataset.theme = theme), { once: true });
  for (const proof of document.querySelectorAll("details.proof")) proof.open = true;
});
let nolIsTouched = performance.getEntriesByType("navigation")[0]?.type !== "navigate";
for (const kind of ["wheel", "pointerdown", "keydown"]) addEventListener(kind, () => (nolIsTouched = true), { once: true, passive: true });
addEventListener("load", async () => {
  nolOpenTarget();
  await window.MathJax?.startup?.promise;
  nolFitWide();
  // Setting the formulas has moved what the address points at.
  if (!nolIsTouched) document.querySelector(":target")?.scrollIntoView({ behavior: "instant" });
});
