"use strict";
// Names come from users' files, so they only ever go into textContent. Plots come as
// markup, in which the names are already escaped.

const data = JSON.parse(document.getElementById("data").textContent);
const TRACES_AT_ONCE = 25;
const STEPS_AT_ONCE = 120;
const STEPS_BEFORE_DECIDING = 20;
const RULES_OPEN = 1;
const byId = (id) => document.getElementById(id);
const amount = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
let matching = [];

function add(parent, tag, text = "", className = "") {
  const element = parent.appendChild(document.createElement(tag));
  element.textContent = text;
  element.className = className;
  return element;
}

// A lasso may be drawn beyond its last step. This gives the step that such a column repeats.
function writtenStep(trace, step) {
  if (!trace.loop || step <= trace.loop[1]) return step;
  const [first, last] = trace.loop;
  return first + ((step - first) % (last + 1 - first));
}

const describeLoop = ([first, last]) => `after step ${last} comes step ${first} again`;

// Draws each pass through the loop as an arrow from its last step back to its first.
function drawLoop(table, trace, first, stop) {
  const row = add(table, "tr", "", "loop");
  add(row, "th", "loop");
  for (let step = first; step < stop; step++) {
    const written = writtenStep(trace, step);
    const cell = add(row, "td", written === trace.loop[0] ? "▾" : "");
    cell.classList.toggle("inside", written >= trace.loop[0]);
    cell.classList.toggle("first", written === trace.loop[0]);
    cell.classList.toggle("last", written === trace.loop[1]);
  }
}

function drawRow(table, trace, note, number, first, stop) {
  const [text, isAtom, values] = note.rows[number];
  const row = add(table, "tr", "", isAtom ? "atom" : "");
  add(row, "th", text).title = text;
  const marks = (cells, step) => (cells || []).some(([n, at]) => n === number && at === step);
  for (let step = first; step < stop; step++) {
    const value = values[step - note.first];
    const name = { 0: "false", 1: "true", "?": "unknown" }[value];
    const isRepair = marks(note.repairs, step);
    const cell = add(row, "td", isRepair ? "↺" : value === "?" ? "?" : "", name);
    cell.classList.toggle("repair", isRepair);
    cell.classList.toggle("decides", marks(note.path, step));
    cell.title = `step ${writtenStep(trace, step)}: ${name}`;
  }
}

function drawTimeline(box, trace, note, from) {
  const end = note.first + note.rows[0][2].length;
  const first = Math.max(note.first, Math.min(from, end - STEPS_AT_ONCE));
  const stop = Math.min(first + STEPS_AT_ONCE, end);
  box.replaceChildren();
  const table = add(add(box, "div", "", "scroll"), "table", "", "timeline");
  if (trace.loop) drawLoop(table, trace, first, stop);
  const steps = add(table, "tr", "", "steps");
  add(steps, "th", "step");
  for (let step = first; step < stop; step++) add(steps, "td", writtenStep(trace, step));
  note.rows.forEach((_, number) => drawRow(table, trace, note, number, first, stop));
  const move = (label, to) => {
    add(box, "button", label).onclick = () => drawTimeline(box, trace, note, to);
  };
  if (first > note.first) move("Earlier steps", first - STEPS_AT_ONCE);
  if (stop < end) move("Later steps", stop);
  if (end - note.first < note.length) {
    add(box, "small", `The page has steps ${note.first} to ${end - 1}, of ${note.length}.`);
  }
}

function addSentence(line, text) {
  text.split("`").forEach((piece, n) => add(line, n % 2 ? "code" : "span", piece));
}

// Draws a case as a strip of events, with the note's edits. A replacement shows as both kinds.
function drawEvents(parent, trace, note) {
  const end = note.first + note.events.length;
  const from = note.step - STEPS_BEFORE_DECIDING;
  const first = Math.max(note.first, Math.min(from, end - STEPS_AT_ONCE));
  const stop = Math.min(first + STEPS_AT_ONCE, end);
  const length = trace.loop ? trace.loop[1] + 1 : note.length;
  const strip = add(parent, "p", "", "events");
  const editsAt = (step, kind) => (note.edits || []).filter(([k, at]) => k === kind && at === step);
  const drawNew = (edits) => edits.forEach(([, , event]) => add(strip, "ins", event));
  if (first > 0) add(strip, "small", `${first} earlier steps`);
  for (let step = first; step < stop; step++) {
    drawNew(editsAt(step, "insert"));
    const replacements = editsAt(step, "replace");
    const isRemoved = replacements.length > 0 || editsAt(step, "delete").length > 0;
    const box = add(strip, isRemoved ? "del" : "span");
    box.classList.toggle("decides", trace.kind === "not as expected" && step === note.step);
    add(box, "small", step);
    box.append(note.events[step - note.first]);
    add(box, "time", note.times[step - note.first]);
    drawNew(replacements);
  }
  drawNew(editsAt(stop, "insert"));
  if (stop < length) add(strip, "small", `${length - stop} later steps`);
  if (trace.loop) add(strip, "small", describeLoop(trace.loop));
}

function addRule(line, rule) {
  if (rule.name) add(line, "b", `${rule.name}: `);
  line.append(rule.english);
}

// Writes a name, as a link if the page has the details.
function addLink(parent, name, key) {
  const trace = data.traces.find((one) => one.key === key);
  if (!trace) return parent.append(name);
  const link = add(parent, "a", name);
  link.href = "#cases";
  link.onclick = () => show([trace, ...data.traces.filter((one) => one !== trace)]);
}

function drawVariant(parent, { count, example }) {
  const box = add(parent, "div", "", "variant");
  const line = add(box, "p");
  add(line, "b", amount(count, "case"));
  line.append(count === 1 ? ", " : ", such as ");
  addLink(line, example.id, example.key);
  drawEvents(box, example, example.notes[0]);
  addSentence(add(box, "p"), example.notes[0].text);
}

function drawBrokenRule({ rule, findings, total, breaches, variants }, position) {
  byId("broken").hidden = false;
  const details = add(byId("broken"), "details");
  details.open = position < RULES_OPEN;
  addRule(add(details, "summary"), rule);
  const table = add(details, "table", "", "findings");
  const headings = add(table, "tr");
  for (const text of [data.unit, "when", ""]) add(headings, "th", text);
  for (const finding of findings) {
    const row = add(table, "tr");
    addLink(add(row, "td"), finding.id, finding.key);
    add(row, "td", finding.when);
    addSentence(add(row, "td"), finding.what);
  }
  const noun = data.episodes ? "episode" : data.unit;
  if (total > findings.length) add(details, "p", `and ${amount(total - findings.length, `more ${noun}`)}`);
  if (!variants) return;
  const commonest = add(details, "details");
  add(commonest, "summary", `The commonest orders of events (${breaches})`);
  for (const variant of variants) drawVariant(commonest, variant);
}

function drawNote(article, trace, note) {
  addRule(add(article, "p"), note.rule);
  if (note.when) addSentence(add(add(article, "p"), "b"), [note.when, note.what].filter(Boolean).join(": "));
  if (note.events && (note.text || note === trace.notes[0])) drawEvents(article, trace, note);
  if (note.plot) add(article, "div").innerHTML = note.plot;
  const details = add(article, "details");
  add(details, "summary", "Formula and timeline");
  const line = add(details, "p");
  add(line, "code", note.rule.formula);
  if (note.text) addSentence(line, `: ${note.text}`);
  const box = add(details, "div");
  drawTimeline(box, trace, note, note.step - STEPS_BEFORE_DECIDING);
  details.ontoggle = () => {
    const marks = [...box.querySelectorAll(".decides")];
    const mark = marks.find((cell) => cell.title.startsWith(`step ${note.step}:`));
    if (mark) box.firstChild.scrollLeft = mark.offsetLeft - 0.75 * box.clientWidth;
  };
  // Without a strip of events, the timeline is what shows the trace.
  details.open = !note.events;
}

function drawTrace(trace) {
  const article = add(byId("traces"), "article");
  article.dataset.kind = trace.kind;
  const facts = [trace.label, trace.verdict, trace.loop && describeLoop(trace.loop)];
  add(add(article, "h3", trace.id), "small", facts.filter(Boolean).join(", "));
  for (const note of trace.notes) drawNote(article, trace, note);
  if (trace.unnoted) add(article, "small", `and ${amount(trace.unnoted, "more rule")}`);
}

function showMore() {
  const shown = byId("traces").childElementCount;
  matching.slice(shown, shown + TRACES_AT_ONCE).forEach(drawTrace);
  byId("more").hidden = byId("traces").childElementCount === matching.length;
}

function show(traces) {
  matching = traces;
  byId("count").textContent = `${matching.length} of the ${data.traces.length} on this page`;
  byId("traces").replaceChildren();
  showMore();
}

function filter() {
  const [text, kind] = [byId("search").value.toLowerCase(), byId("kind").value];
  const found = data.traces.filter(
    (trace) => trace.id.toLowerCase().includes(text) && (!kind || trace.kind === kind),
  );
  // A case called "A" would otherwise be lost among all those with an A in their names.
  const isExact = (trace) => Number(trace.id.toLowerCase() === text);
  show(found.sort((one, other) => isExact(other) - isExact(one)));
}

function describeWhatIsLeftOut() {
  const distinct = (traces) => new Set(traces.map((trace) => trace.index)).size;
  const unexpected = data.traces.filter((trace) => trace.kind === "not as expected");
  const absent = data.total - distinct(data.traces);
  const facts = [];
  if (absent) {
    const failing = (data.unexpected - distinct(unexpected)).toLocaleString("en");
    facts.push(`${amount(absent, data.unit)}, ${failing} of them not as expected`);
  }
  if (data.episodes > unexpected.length) facts.push(amount(data.episodes - unexpected.length, "episode"));
  if (data.unlisted) facts.push(`the lists for ${amount(data.unlisted, "broken rule")}`);
  if (!facts.length) return "";
  return `Left out to keep the page small: ${facts.join("; ")}. The counts above cover everything, `
    + "and ltlkit check --violations FILE lists every exception.";
}

if (data) {
  byId("cases").hidden = false;
  byId("left-out").textContent = describeWhatIsLeftOut();
  byId("search").oninput = byId("kind").onchange = filter;
  byId("more").onclick = showMore;
  data.broken.forEach(drawBrokenRule);
  filter();
}
