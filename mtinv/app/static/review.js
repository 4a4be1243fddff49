// The event page holds the analyst's choices, and shows what the server draws for them.
"use strict";
const HISTORY_EVERY_MS = 4000;
const byId = id => document.getElementById(id);
const view = byId("view");
const { key, opening, version } = document.body.dataset;
const edits = new Edits(key, JSON.parse(opening), version, byId("comment").value);
let compare = 0; // the solution beside the current one; 0 for the latest automatic one
let solving = null; // the running requests, as a promise
let isUnanswered = false;
let typing = null; // the field whose text is not yet among the choices

function tell(text, done = false) {
  byId("message").textContent = text;
  byId("message").className = done ? "done" : "";
}

async function ask(address, body) {
  let answer, text;
  try {
    answer = await fetch(address, body && { method: "POST", body: JSON.stringify(body) });
    text = await answer.text();
  } catch {
    isUnanswered ||= Boolean(body);
    throw new Error("mtreview does not answer. Your edits are kept; start it again to go on.");
  }
  if (!answer.ok) throw new Error(text);
  return text;
}

function showStep(spared = document.activeElement) {
  showChoices(view, edits.step.choices, spared);
  byId("undo").disabled = edits.steps.length < 2;
  byId("reset").disabled = same(edits.step, edits.settled.step);
}

// One request at a time. Changes made meanwhile go into the next.
function solve() {
  const wanted = () => ({ ...edits.step, compare });
  solving ??= (async () => {
    view.setAttribute("aria-busy", "true");
    for (let asked; !same(asked, wanted()); ) {
      asked = wanted();
      const answer = await ask("solve", asked).catch(error => error);
      if (!same(asked, wanted())) continue;
      const hasFailed = answer instanceof Error;
      view.classList.toggle("stale", hasFailed);
      if (hasFailed) tell(answer.message);
      else {
        redraw(view, answer);
        showStep();
      }
    }
    view.setAttribute("aria-busy", "false");
    solving = null;
  })();
  return solving;
}

function goTo(step, spared) {
  edits.push(step);
  edits.keep();
  showStep(spared);
  tell("");
  return solve();
}

function change(edit) {
  const step = structuredClone(edits.step);
  edit(step.choices);
  if (!same(step, edits.step)) goTo(step);
}

const startOf = async base => JSON.parse(await ask("start", { base }));

async function renewHistory() {
  redraw(byId("history"), await ask(`history${location.search}`));
  const own = byId("solutions")?.dataset.own ?? "0";
  if (own !== edits.version && !byId("save").disabled) {
    const mark = Object.assign(document.createElement("mark"), { id: "overtaken" });
    mark.textContent = `Solution ${own} is newer than what you began with.`;
    byId("solutions")?.firstElementChild.append(mark);
  }
}

async function follow() {
  try {
    await renewHistory();
    if (isUnanswered) {
      isUnanswered = false;
      goTo(edits.step);
    }
  } catch {
    // The server is away, which the next edit will say.
  }
  setTimeout(follow, HISTORY_EVERY_MS);
}

// Go on from the saved solution, with the edits that were made while it was being written.
async function goOnFrom(base, sent) {
  const start = await startOf(base), now = edits.step;
  const step = { base, choices: withDifferences(start.choices, sent.choices, sent.choices) };
  edits.settled.step = step;
  // The saved solution no longer has the bands that its one band replaced.
  if (now.base !== sent.base || (sent.choices.band_hz && !now.choices.band_hz)) return;
  edits.steps.pop();
  if (!same(now, sent)) edits.push(step);
  await goTo({ base, choices: withDifferences(start.choices, sent.choices, now.choices) });
}

async function save(version) {
  const { step, comment } = edits, author = byId("author").value.trim();
  byId("save").disabled = byId("conflict").hidden = true;
  tell("");
  try {
    const answer = JSON.parse(await ask("save", { ...step, version, comment, author }));
    if (answer.conflict) {
      await renewHistory();
      byId("conflict-text").textContent = answer.conflict;
      byId("insist").onclick = () => save(answer.version);
      byId("conflict").hidden = false;
      byId("solutions")?.setAttribute("open", "");
    } else {
      Object.assign(edits, { version: answer.version, settled: { step, comment } });
      edits.keep();
      const address = new URL(location);
      address.searchParams.delete("solution");
      history.replaceState(null, "", address);
      await goOnFrom(answer.base, step);
      edits.keep();
      await renewHistory();
      const later = edits.unsaved ? ["The edits made since are not saved yet."] : [];
      if (!view.matches(".stale")) tell(["Saved.", ...answer.notes, ...later].join(" "), true);
    }
  } catch (error) {
    tell(error.message);
  }
  byId("save").disabled = false;
}

view.oninput = ({ target }) => (typing = target.type === "number" ? target : null);
view.onchange = ({ target }) => {
  typing = null;
  change(choices => readControl(target, choices));
};
view.addEventListener("focusout", ({ target, relatedTarget }) => {
  // A field is left as it is when the whole window loses the focus.
  if (target !== document.activeElement) showStep(relatedTarget);
});
view.onkeydown = stepByArrow;
view.onpointerdown = dragTrace;
view.onclick = ({ target }) => {
  const { depth, clear } = target.dataset;
  if (target.id === "own-bands") change(choices => (choices.band_hz = null));
  if (clear) change(choices => (choices.stations[clear].correction = null));
  if (depth) change(choices => (choices.depth_km = choices.depth_km === +depth ? null : +depth));
};

byId("history").onclick = ({ target: { dataset } }) => {
  if (dataset.start) startOf(+dataset.start).then(goTo, error => tell(error.message));
  if (dataset.compare) {
    compare = +dataset.compare;
    solve();
  }
};
byId("undo").onclick = () => {
  edits.steps.pop();
  goTo(edits.step, null);
};
byId("reset").onclick = () => goTo(edits.settled.step, null);
byId("save").onclick = () => save(edits.version);
byId("comment").oninput = ({ target }) => {
  edits.comment = target.value;
  edits.keep();
};
document.onkeydown = event => {
  const isText = event.target === typing || event.target.matches("#comment, #author");
  if (event.key === "z" && (event.ctrlKey || event.metaKey) && !isText) {
    event.preventDefault();
    byId("undo").click();
  }
};
window.onbeforeunload = event => {
  if (edits.unsaved && !edits.isKept) event.preventDefault();
};

// A cookie, unlike the storage, is shared by the reviews at all ports.
byId("author").onchange = ({ target }) => {
  const name = encodeURIComponent(target.value.trim());
  document.cookie = `mtreview-author=${name}; path=/; max-age=31536000; samesite=strict`;
};
const remembered = new URLSearchParams(document.cookie.replaceAll("; ", "&")).get("mtreview-author");
if (remembered) byId("author").value = remembered;

if (edits.restore(new URLSearchParams(location.search).has("solution"))) {
  byId("comment").value = edits.comment;
  tell("Your unsaved edits are restored. Reset takes them back.", true);
  solve();
}
showStep(null);
setTimeout(follow, HISTORY_EVERY_MS);
