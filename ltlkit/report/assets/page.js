"use strict";
// Names come from users' files, so they only ever go into textContent.

const data = JSON.parse(document.getElementById("data").textContent);
const TRACES_AT_ONCE = 25;
const STEPS_AT_ONCE = 120;
const byId = (id) => document.getElementById(id);
let matching = [];

function add(parent, tag, text = "", className = "") {
  const element = parent.appendChild(document.createElement(tag));
  element.textContent = text;
  element.className = className;
  return element;
}

function drawRow(table, trace, note, number, first, stop) {
  const part = data.parts[number];
  const row = add(table, "tr", "", part.atom ? "atom" : "");
  add(row, "th", part.text).title = part.text;
  const marks = (cells, step) => (cells || []).some(([n, at]) => n === number && at === step);
  for (let step = first; step < stop; step++) {
    const value = part.values[trace.start + step];
    const name = { 0: "false", 1: "true", "?": "unknown" }[value];
    const isRepair = marks(note.repairs, step);
    const cell = add(row, "td", isRepair ? "↺" : value === "?" ? "?" : "", name);
    cell.classList.toggle("repair", isRepair);
    cell.classList.toggle("decides", marks(note.path, step));
    cell.title = `step ${step}: ${name}`;
  }
}

function drawTimeline(box, trace, note, from) {
  const first = Math.max(0, Math.min(from, trace.length - STEPS_AT_ONCE));
  const stop = Math.min(first + STEPS_AT_ONCE, trace.length);
  box.replaceChildren();
  const table = add(add(box, "div", "", "scroll"), "table", "", "timeline");
  const steps = add(table, "tr", "", "steps");
  add(steps, "th", "step");
  for (let step = first; step < stop; step++) add(steps, "td", step);
  for (const number of data.rules[note.rule].rows) drawRow(table, trace, note, number, first, stop);
  const move = (label, to) => {
    add(box, "button", label).onclick = () => drawTimeline(box, trace, note, to);
  };
  if (first > 0) move("Earlier steps", first - STEPS_AT_ONCE);
  if (stop < trace.length) move("Later steps", stop);
}

function drawTrace(trace) {
  const article = add(byId("traces"), "article");
  article.dataset.kind = trace.kind;
  add(add(article, "h2", trace.id), "small", `${trace.label}, ${trace.verdict}`);
  for (const note of trace.notes) {
    const line = add(article, "p");
    add(line, "code", data.rules[note.rule].name);
    const pieces = note.text ? `: ${note.text}`.split("`") : [];
    pieces.forEach((piece, n) => add(line, n % 2 ? "code" : "span", piece));
    drawTimeline(add(article, "div"), trace, note, (note.step || 0) - 20);
    const mark = [...article.lastChild.querySelectorAll(".decides")].find(
      (cell) => cell.title.startsWith(`step ${note.step}:`),
    );
    const scroll = article.lastChild.firstChild;
    if (mark) scroll.scrollLeft = mark.offsetLeft - 0.75 * scroll.clientWidth;
  }
}

function showMore() {
  const shown = byId("traces").childElementCount;
  matching.slice(shown, shown + TRACES_AT_ONCE).forEach(drawTrace);
  byId("more").hidden = byId("traces").childElementCount === matching.length;
}

function filter() {
  const [text, kind] = [byId("search").value.toLowerCase(), byId("kind").value];
  matching = data.traces.filter(
    (trace) => trace.id.toLowerCase().includes(text) && (!kind || trace.kind === kind),
  );
  const absent = data.total - data.traces.length;
  const limit = absent ? ` (${absent} more are left out to keep the page small)` : "";
  byId("count").textContent = `${matching.length} of ${data.total} traces${limit}`;
  byId("traces").replaceChildren();
  showMore();
}

byId("search").oninput = byId("kind").onchange = filter;
byId("more").onclick = showMore;
filter();
