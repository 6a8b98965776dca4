// Judges what a reader types against answers that Python has computed. The site loads this file
// once; in a notebook each question brings it along. Nothing is sent anywhere.
if (!customElements.get("nol-practice")) {
  const recall = (key) => {
    try {
      return JSON.parse(localStorage.getItem(key)) ?? {};
    } catch {
      return {}; // storage is switched off
    }
  };
  const remember = (key, entry) => {
    try {
      localStorage.setItem(key, JSON.stringify({ ...recall(key), ...entry }));
    } catch {}
  };

  // One number: 1.5, 1,5, -3/4, 2e-3 or 2*10^-3. Anything else is NaN.
  const number = (word) => {
    const decimal = (text) =>
      /^[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?$/i.test(text) ? Number(text.replace(",", ".")) : NaN;
    const [top, bottom = "1", more] = word.split("/");
    return more === undefined ? decimal(top) / decimal(bottom) : NaN;
  };

  // A comma may part entries or mark decimals. The number of entries that is wanted decides.
  const read = (typed, size) => {
    const text = typed
      .replace(/[−–—]/g, "-")
      .replace(/^[^=]*=|(\^\s*T|ᵀ|\^⊤)\s*$/g, "")
      .replace(/\s*[*x×·]\s*10\^\(?([+-]?\d+)\)?/g, "e$1")
      .replace(/\b10\^\(?([+-]?\d+)\)?/g, "1e$1")
      .replace(/\s*\/\s*/g, "/")
      .replace(/-\s+/g, "-")
      .replace(/[()[\]{}]/g, " ")
      .concat(" ");
    return [/,?[\s;]+(?:,\s+)?/, /[\s;,]+/]
      .map((gap) => text.split(gap).filter(Boolean).map(number))
      .find((entries) => entries.length === size && entries.every(Number.isFinite));
  };

  const fits = (entries, [values, room], slack = 1) =>
    entries.every((entry, i) => Math.abs(entry - values[i]) <= slack * room[i]);

  // The site's contents show how many of each page's questions are solved.
  const showProgress = () => {
    const [pages, solved] = [recall("nol-questions"), recall("nol-solved")];
    for (const link of document.querySelectorAll("nav.bd-links a")) {
      const names = pages[link.pathname] ?? [];
      const done = names.filter((name) => solved[name]).length;
      link.querySelector(".nol-progress")?.remove();
      if (!done) continue;
      const badge = link.appendChild(document.createElement("span"));
      badge.className = "nol-progress";
      badge.textContent = `${done === names.length ? "✓ " : ""}${done}/${names.length}`;
      badge.role = "img";
      badge.ariaLabel = badge.title = `${done} of ${names.length} questions solved`;
    }
  };

  class Practice extends HTMLElement {
    connectedCallback() {
      if (this.content) return;
      this.content = JSON.parse(this.dataset.content);
      this.showSolved();
      if (this.querySelector(".nol-choices")) this.wakeQuiz();
      else this.wakeCalculation();
    }

    wakeQuiz() {
      const buttons = [...this.querySelectorAll(".nol-choices button")];
      buttons.forEach((button, i) =>
        button.addEventListener("click", () => {
          const { right, reason } = this.content[i];
          for (const other of buttons) other.ariaPressed = other === button;
          button.className = right ? "nol-right" : "nol-wrong";
          this.reply(right ? "right" : "wrong", right ? "Right." : "Not so.", reason);
          if (right) this.solve();
        }),
      );
    }

    wakeCalculation() {
      const [input, working] = [this.querySelector("input"), this.querySelector(".nol-working")];
      let [index, seen] = [0, false];
      const check = () => {
        const { answer, slips } = this.content[index];
        const size = answer[0].length;
        const entries = read(input.value, size);
        if (!entries) {
          const wanted = size > 1 ? `${size} numbers with spaces between, each` : "one number,";
          return this.reply("open", "", `Type ${wanted} such as 2, -0.75 or 2/3.`);
        }
        if (fits(entries, answer)) {
          this.reply("right", "Right.", seen ? "Now try another, without the working." : "");
          return seen || this.solve();
        }
        const slip = slips.find((slip) => fits(entries, slip));
        if (slip) return this.reply("wrong", "Not yet.", slip[2]);
        if (fits(entries, answer, 10)) {
          return this.reply("open", "Close.", "Check the last digit, and give three or a fraction.");
        }
        const good = entries.filter((entry, i) => Math.abs(entry - answer[0][i]) <= answer[1][i]);
        const shown = entries.map((entry) => Number(entry.toPrecision(6))).join("; ");
        const some = good.length ? `, which is right in ${good.length} of ${size} entries` : "";
        this.reply("wrong", "Not yet.", `You gave ${shown}${some}. Try again, or see the working.`);
      };
      this.querySelector(".nol-check").addEventListener("click", check);
      input.addEventListener("keydown", (event) => event.key === "Enter" && check());
      working.addEventListener("toggle", () => (seen ||= working.open));
      this.querySelector(".nol-another").addEventListener("click", () => {
        index = (index + 1) % this.content.length;
        [input.value, working.open, seen] = ["", false, false];
        this.fill(".nol-ask", this.content[index].question);
        this.fill(".nol-form", this.content[index].form);
        this.fill(".nol-working > div", this.content[index].working);
        this.fill(".nol-reply", "");
        input.focus({ preventScroll: true });
      });
    }

    reply(kind, verdict, reason) {
      this.fill(".nol-reply", `<strong>${verdict}</strong> ${reason}`).dataset.kind = kind;
    }

    fill(selector, markup) {
      const element = this.querySelector(selector);
      window.MathJax?.typesetClear?.([element]);
      element.innerHTML = markup;
      if (element.querySelector(".math")) window.MathJax?.typesetPromise?.([element]);
      return element;
    }

    solve() {
      remember("nol-solved", { [this.dataset.name]: true });
      this.showSolved(true);
      showProgress();
    }

    showSolved(solved = recall("nol-solved")[this.dataset.name]) {
      this.querySelector(".nol-solved").textContent = solved ? "✓ solved" : "";
    }
  }

  const define = () => customElements.define("nol-practice", Practice);
  if (document.readyState !== "loading") define();
  else {
    document.addEventListener("DOMContentLoaded", () => {
      define();
      const names = [...document.querySelectorAll(".nol-practice")].map((box) => box.dataset.name);
      if (names.length) remember("nol-questions", { [location.pathname]: names });
      showProgress();
    });
  }
}
