// The marking page. Python has typeset everything; this shows one answer and keeps the marks.
"use strict";

const $ = (id) => document.getElementById(id);
const all = (selector) => [...document.querySelectorAll(selector)];
const { assignment, label, order, questions, answers } = JSON.parse($("facts").textContent);
const [references, rubrics, sheets] = ["reference", "lines", "answer"].map((c) => all(`template.${c}`));
const PHRASE_KEYS = "qwertyuiop";

// Each mark is stored under a key of its own, so that two tabs do not undo one another, and a
// page written again for late work finds the marks of the first.
const memory = new Map();
let storageFailed = false;

function recall(key) {
  try {
    return memory.get(key) ?? JSON.parse(localStorage.getItem(`nolcourse/${key}`));
  } catch {
    return null;
  }
}

function keep(key, value) {
  memory.set(key, value);
  try {
    localStorage.setItem(`nolcourse/${key}`, JSON.stringify(value));
  } catch {
    storageFailed = true;
  }
  return value;
}

const by = recall("marker") ?? keep("marker", crypto.getRandomValues(new Uint32Array(2)).join("-"));
const keyOf = (item) => `${assignment}/${item.alias}/${item.answer}`;
let place = Math.max(0, answers.findIndex((item) => item.alias === recall(`${label}/place`)));
let phrases = [];

// What this marker has done to an answer, unless the gradebook has had it and moved on.
function own(item) {
  const mark = recall(keyOf(item));
  const isPast = mark && item.taken.answer === item.answer && item.taken.time >= mark.time;
  return isPast && (item.taken.by === by || item.given[0] === mark.score) ? null : mark;
}

function markOf(item) {
  const [score, comment] = item.given;
  const ticked = item.taken.answer === item.answer && item.taken.score === score ? item.taken.lines : [];
  const isTicked = (text) => ticked.some((line) => line[0] === text && line[2]);
  const lines = questions[item.question].lines.flatMap(([text], index) => (isTicked(text) ? [index] : []));
  return own(item) ?? { score, comment, lines };
}

const isMarked = (item) => markOf(item).score !== null;
const isUnsaved = (item) => own(item)?.time > (recall(`${label}/saved`) ?? 0);
const rounded = (value) => Math.round(value * 1e4) / 1e4;
const sum = (item, lines) => lines.reduce((total, n) => total + questions[item.question].lines[n][1], 0);

function change(facts) {
  const item = answers[place], old = markOf(item);
  const time = Math.max(Date.now(), (old.time ?? 0) + 1);
  keep(keyOf(item), { ...old, ...facts, seen: item.given, time });
  paint();
}

function tick(lines) {
  change({ lines: lines.sort((a, b) => a - b), score: rounded(sum(answers[place], lines)) });
}

function toggleLine(n) {
  const { lines } = markOf(answers[place]);
  if (n < $("lines").children.length) tick(lines.includes(n) ? lines.filter((m) => m !== n) : [...lines, n]);
}

function giveAll() {
  const { worth, lines } = questions[answers[place].question];
  change({ lines: [...lines.keys()], score: worth });
}

const linesOf = (comment) => comment.split("\n").map((line) => line.trim()).filter(Boolean);

function togglePhrase(n) {
  if (n >= phrases.length) return;
  const used = linesOf(markOf(answers[place]).comment), phrase = phrases[n];
  change({ comment: (used.includes(phrase) ? used.filter((p) => p !== phrase) : [...used, phrase]).join("\n") });
}

// The lines of the comments on this question that are in use. Each keeps its key while it is.
function listPhrases(question) {
  const key = `${assignment}/${question}/phrases`;
  const used = new Set(answers.filter((a) => a.question === question).flatMap((a) => linesOf(markOf(a).comment)));
  phrases = keep(key, [...new Set([...(recall(key) ?? []).filter((phrase) => used.has(phrase)), ...used])]);
  $("phrases").replaceChildren(...phrases.map((phrase, n) => {
    const row = Object.assign(document.createElement("div"), { className: "choice", tabIndex: 0 });
    const key = Object.assign(document.createElement("kbd"), { textContent: PHRASE_KEYS[n]?.toUpperCase() ?? "·" });
    row.setAttribute("role", "checkbox");
    row.append(key, phrase);
    return row;
  }));
}

// What is in the mark's box: a number, null if it is empty, or NaN.
function typed() {
  const text = $("score").value.trim().replace(",", ".");
  return text === "" ? null : /^(\d{1,6}\.?\d*|\.\d+)$/.test(text) ? Number(text) : NaN;
}

function caution(item, mark) {
  const { worth } = questions[item.question], [given] = item.given;
  if (Number.isNaN(typed())) return `Type a number from 0 to ${worth}.`;
  if (mark.score > worth) return `${mark.score} is above the maximum of ${worth}.`;
  if (given !== null && given !== mark.score) return `The gradebook has ${given}.`;
  const total = rounded(sum(item, mark.lines));
  return mark.lines.length && total !== mark.score ? `The lines add up to ${total}.` : "";
}

function paint() {
  const item = answers[place], mark = markOf(item), { worth } = questions[item.question];
  if (document.activeElement !== $("score")) $("score").value = mark.score ?? "";
  if (document.activeElement !== $("comment")) $("comment").value = mark.comment;
  const used = linesOf(mark.comment);
  all("#lines .choice").forEach((row, n) => row.setAttribute("aria-checked", mark.lines.includes(n)));
  all("#phrases .choice").forEach((row, n) => row.setAttribute("aria-checked", used.includes(phrases[n])));
  $("worth").textContent = `of ${worth}`;
  $("caution").textContent = caution(item, mark);
  $("standing").textContent = mark.score === null ? "not marked" : `${mark.score} of ${worth}`;
  $("standing").className = `pill ${mark.score === null ? "open" : mark.score > worth ? "bad" : "good"}`;

  const marked = answers.map(isMarked), done = marked.filter(Boolean).length, unsaved = answers.some(isUnsaved);
  all("#strip i").forEach((bar, n) => (bar.className = n === place ? "here" : marked[n] ? "done" : ""));
  $("progress").textContent = `${done} of ${answers.length} marked`;
  $("save").classList.toggle("due", unsaved && done === answers.length);
  if (storageFailed) say("This browser keeps nothing when the tab is closed. Press S to save before you stop.", true);
  else if (done < answers.length) say("Your work stays in this browser if you close the tab. Esc leaves a box.");
  else say(unsaved ? "All marked. Press S, and send the file to the instructor." : "All marked and saved.", true);
}

function say(text, isLoud = false) {
  if ($("notice").textContent !== text) $("notice").textContent = text;
  $("notice").classList.toggle("loud", isLoud);
}

// The end of a wide formula is often the result, and some systems show no scroll bar.
function shrinkToFit(paragraph) {
  const ratio = paragraph.clientWidth / paragraph.scrollWidth;
  if (ratio >= 1) return;
  for (const math of paragraph.querySelectorAll("math[display]")) math.style.fontSize = `${Math.max(60, 97 * ratio)}%`;
}

const scrollAnswer = (way) => $("sheet").scrollBy(0, (way * $("sheet").clientHeight) / 3);

function show(next) {
  if (Number.isNaN(typed())) return;
  document.activeElement.blur();
  place = Math.min(Math.max(next, 0), answers.length - 1);
  const item = answers[place], n = order.indexOf(item.question);
  if ($("desk").dataset.question !== item.question) {
    $("desk").dataset.question = item.question;
    $("reference").replaceChildren(references[n].content.cloneNode(true));
    $("lines").replaceChildren(rubrics[n].content.cloneNode(true));
  }
  $("answer").replaceChildren(sheets[place].content.cloneNode(true));
  for (const link of all("#answer a")) link.target = "_blank";
  all("#answer p:has(math)").forEach(shrinkToFit);
  $("sheet").scrollTop = $("controls").scrollTop = 0;
  $("place").textContent = `Answer ${place + 1} of ${answers.length}`;
  keep(`${label}/place`, item.alias);
  listPhrases(item.question);
  paint();
}

function showUnmarked() {
  const ahead = answers.map((_, n) => (place + 1 + n) % answers.length);
  show(ahead.find((n) => !isMarked(answers[n])) ?? place);
}

const showNext = () => (place + 1 < answers.length ? show(place + 1) : showUnmarked());

function save() {
  const marks = answers.filter(own).map((item) => {
    const { alias, question, answer } = item;
    return { alias, question, answer, by, ...own(item) };
  }).filter((mark) => mark.score !== null || mark.comment || mark.seen[1]);
  const text = JSON.stringify({ "nolcourse-marks": 1, assignment, questions, marks });
  const href = URL.createObjectURL(new Blob([text], { type: "application/json" }));
  Object.assign(document.createElement("a"), { href, download: `${label}-marks.json` }).click();
  keep(`${label}/saved`, Math.max(Date.now(), ...marks.map((mark) => mark.time)));
  paint();
  const left = answers.length - answers.filter(isMarked).length;
  say(`Saved ${label}-marks.json with your downloads. ` + (left ? `Still to mark: ${left}.` : "Send it to the instructor."), true);
}

function enter(box) {
  box.focus();
  box.setSelectionRange(box === $("score") ? 0 : box.value.length, box.value.length);
}

const SCROLLS = { arrowdown: 1, arrowup: -1, " ": 2, pagedown: 2, pageup: -2 };
const KEYS = {
  enter: showNext, n: showNext, arrowright: showNext, arrowleft: () => show(place - 1), g: showUnmarked,
  a: giveAll, m: () => enter($("score")), c: () => enter($("comment")), s: save,
};

function pressed(event) {
  const key = event.key.toLowerCase(), { target } = event, hasLines = $("lines").children.length > 0;
  // By its place too, since a French keyboard has its digits under Shift.
  const digit = /^\d$/.test(key) ? key : /^Digit(\d)$/.exec(event.code)?.[1];
  if (event.isComposing || event.altKey) return null;
  if (event.ctrlKey || event.metaKey) return key === "s" ? save : null;
  if (target.matches("input, textarea")) {
    if (key === "escape") return () => (target.blur(), paint());
    return key === "enter" && !event.shiftKey ? showNext : null;
  }
  if (key === " " && target.matches(".choice")) return () => target.click();
  if (target === document.body && key in SCROLLS) return () => scrollAnswer(SCROLLS[key]);
  if (key === "enter" && target.matches("button, a")) return null;
  if (digit && !hasLines) return () => (enter($("score")), ($("score").value = digit), change({ score: typed() }));
  if (digit) return digit === "0" ? () => tick([]) : () => toggleLine(digit - 1);
  if (key.length === 1 && PHRASE_KEYS.includes(key)) return () => togglePhrase(PHRASE_KEYS.indexOf(key));
  return KEYS[key];
}

document.addEventListener("keydown", (event) => {
  const action = pressed(event);
  if (!action) return;
  event.preventDefault();
  if (!event.repeat || event.key.startsWith("Arrow")) action();
});

const CLICKS = { save, all: giveAll, none: () => tick([]), back: KEYS.arrowleft, gap: showUnmarked, next: showNext };
for (const [id, action] of Object.entries(CLICKS)) $(id).addEventListener("click", action);
for (const [id, action] of Object.entries({ lines: toggleLine, phrases: togglePhrase, strip: show })) {
  $(id).addEventListener("click", ({ target }) => {
    const n = [...$(id).children].findIndex((child) => child.contains(target));
    if (n >= 0) action(n);
  });
}
// A button that kept the focus after a click would take Enter for itself.
document.addEventListener("click", (event) => event.detail && event.target.closest("button")?.blur());
$("answer").addEventListener("click", ({ target }) => target.matches("img") && target.classList.toggle("large"));
$("score").addEventListener("input", () => (Number.isNaN(typed()) ? paint() : change({ score: typed() })));
$("comment").addEventListener("input", () => change({ comment: $("comment").value }));
addEventListener("storage", () => (memory.clear(), paint()));
addEventListener("beforeunload", (event) => storageFailed && answers.some(isUnsaved) && event.preventDefault());

$("score").value = "";
show(place);
