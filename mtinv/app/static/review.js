// The page holds the reviewer's choices and shows what the server draws for them.
"use strict";
const byId = id => document.getElementById(id);

function tell(text, done = false) {
  byId("message").textContent = text;
  byId("message").className = done ? "done" : "";
}

async function ask(address, body) {
  let answer;
  try {
    answer = await fetch(address, body && { method: "POST", body: JSON.stringify(body) });
  } catch {
    throw new Error("mtreview does not answer. Your choices are kept in this page.");
  }
  const text = await answer.text();
  if (!answer.ok) throw new Error(text.charAt(0).toUpperCase() + text.slice(1));
  return text;
}

function followCatalog(filters) {
  let shown = "";
  async function renew() {
    try {
      const list = await ask("list?" + new URLSearchParams(new FormData(filters)));
      if (list !== shown) byId("list").innerHTML = shown = list;
      tell("");
    } catch (error) {
      tell(error.message);
    }
  }
  filters.onchange = renew;
  filters.onsubmit = event => event.preventDefault();
  (async function poll() {
    await renew();
    setTimeout(poll, 4000);
  })();
}

function reviewEvent(view) {
  const version = document.body.dataset.version;
  const history = [byId("source").dataset.state];
  const current = () => JSON.parse(history.at(-1));
  let busy = false;

  function show(html) {
    const focus = document.activeElement.id;
    const scrolled = [...view.children].map(part => part.scrollTop);
    view.innerHTML = html;
    [...view.children].forEach((part, index) => (part.scrollTop = scrolled[index]));
    if (focus) byId(focus)?.focus({ preventScroll: true });
  }

  // One request at a time. Changes made meanwhile go into the next.
  async function solve() {
    byId("undo").disabled = history.length < 2;
    byId("reset").disabled = history.at(-1) === history[0];
    if (busy) return;
    busy = true;
    view.setAttribute("aria-busy", "true");
    for (let asked; asked !== history.at(-1); ) {
      asked = history.at(-1);
      try {
        const html = await ask("solve", { version, choices: JSON.parse(asked) });
        if (asked === history.at(-1)) show(html);
        tell("");
        view.classList.remove("stale");
      } catch (error) {
        tell(error.message);
        view.classList.add("stale");
      }
    }
    view.setAttribute("aria-busy", "false");
    busy = false;
  }

  function change(edit) {
    const choices = current();
    edit(choices);
    history.push(JSON.stringify(choices));
    solve();
  }

  view.onchange = ({ target }) => change(choices => {
    const { station, component, field, choice, band } = target.dataset;
    const own = choices.stations[station];
    const number = target.value === "" ? null : Number(target.value);
    if (component) own.components[component] = target.checked;
    else if (field) own[field] = target.type === "checkbox" ? target.checked : number;
    else if (choice) choices[choice] = choice === "depth_km" ? number : target.value || null;
    else if (band !== undefined) choices.band_hz = [0, 1].map(i => Number(byId(`band${i}`).value));
    if (field === "corrected" && target.checked) own.used = true;
  });

  view.onclick = ({ target }) => {
    if (target.id === "own-bands") change(choices => (choices.band_hz = null));
    if (!target.dataset.depth) return;
    const depth = Number(target.dataset.depth);
    change(choices => (choices.depth_km = choices.depth_km === depth ? null : depth));
  };

  // Dragging a trace moves the station's data, as a positive ts moves them later.
  view.onpointerdown = start => {
    const trace = start.target.closest(".panel svg");
    if (!trace || busy) return;
    const { shift, seconds } = trace.parentNode.dataset;
    const field = byId(shift), before = field.value;
    const data = trace.closest(".row").querySelectorAll(".panel path:not(.synthetic)");
    trace.setPointerCapture(start.pointerId);
    trace.onpointermove = ({ clientX }) => {
      const share = (clientX - start.clientX) / trace.clientWidth;
      field.value = (Number(before) + share * seconds).toFixed(1);
      for (const path of data) path.style.translate = `${100 * share}% 0`;
    };
    trace.onlostpointercapture = () => {
      trace.onpointermove = null;
      if (field.value !== before) field.dispatchEvent(new Event("change", { bubbles: true }));
    };
  };

  byId("undo").onclick = () => {
    if (history.length > 1) history.pop();
    solve();
  };
  byId("reset").onclick = () => {
    history.push(history[0]);
    solve();
  };
  document.onkeydown = event => {
    if (event.key === "z" && (event.ctrlKey || event.metaKey) && event.target.id !== "comment") {
      event.preventDefault();
      byId("undo").click();
    }
  };
  window.onbeforeunload = event => {
    if (history.at(-1) !== history[0]) event.preventDefault();
  };

  byId("save").onclick = async () => {
    byId("save").disabled = true;
    try {
      const notes = await ask("save", { version, choices: current(), comment: byId("comment").value });
      sessionStorage.saved = `Saved. ${notes}`;
      window.onbeforeunload = null;
      location.reload();
    } catch (error) {
      tell(error.message);
      byId("save").disabled = false;
    }
  };
  if (sessionStorage.saved) tell(sessionStorage.saved, true);
  delete sessionStorage.saved;
}

if (byId("filters")) followCatalog(byId("filters"));
else reviewEvent(byId("view"));
