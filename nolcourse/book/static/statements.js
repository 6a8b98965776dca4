// Pointing at a reference to a theorem or definition, or tabbing to it, shows its statement.
addEventListener("DOMContentLoaded", () => {
  const article = document.querySelector("article.bd-article");
  if (!article) return;
  const KINDS = /^#(theorem|lemma|corollary|proposition|observation|definition|algorithm)-/;
  const tip = Object.assign(document.createElement("div"), { id: "nol-statement", role: "tooltip" });
  const loaded = {};
  let current, timer;

  const statementsOf = (link) =>
    (loaded[link.pathname] ??= new Promise((resolve) => {
      const script = document.createElement("script");
      script.src = link.href.replace(/\.html([?#].*)?$/, ".statements.js");
      script.onload = script.onerror = () => resolve(script.statements ?? {});
      document.head.append(script);
    }));

  async function show(link) {
    const statement = (await statementsOf(link))[link.hash.slice(1)];
    if (!statement || link !== current) return;
    tip.innerHTML = statement;
    for (const inner of tip.querySelectorAll("a")) inner.replaceWith(...inner.childNodes);
    for (const named of tip.querySelectorAll("[id]")) named.removeAttribute("id");
    (link.closest("dialog") ?? article).append(tip);
    MathJax.texReset(); // or a numbered formula would count as defined twice
    await MathJax.typesetPromise([tip]);
    const { left, top, bottom } = link.getBoundingClientRect();
    const [width, height] = [tip.offsetWidth, tip.offsetHeight];
    const room = document.documentElement.clientWidth;
    tip.style.left = `${Math.max(8, Math.min(left - 24, room - width - 8))}px`;
    tip.style.top = `${bottom + height < innerHeight ? bottom + 4 : Math.max(4, top - height - 4)}px`;
    link.setAttribute("aria-describedby", tip.id);
  }

  function point(link) {
    if (link === current) return clearTimeout(tip.isConnected && timer);
    clearTimeout(timer);
    current?.removeAttribute("aria-describedby");
    current = link;
    timer = setTimeout(() => {
      window.MathJax?.typesetClear?.([tip]);
      tip.remove();
      if (link) show(link);
    }, 150);
  }

  for (const kind of ["pointerover", "focusin"]) {
    addEventListener(kind, ({ target, pointerType }) => {
      if (tip.contains(target)) return clearTimeout(timer), (current = tip);
      const link = target.closest?.("article a.reference.internal");
      point(link && pointerType !== "touch" && KINDS.test(link.hash) ? link : undefined);
    });
  }
  addEventListener("keydown", (event) => event.key === "Escape" && point(undefined));
  addEventListener("wheel", (event) => tip.contains(event.target) || point(undefined));
  addEventListener("hashchange", () => point(undefined));
});
