// What each control shows of the choices, and what it changes in them.
"use strict";
const UNCORRECTED = { gains: [1, 1, 1], turn_degrees: 0, shift_s: null };

function shownBy(control, choices) {
  const { station, component, gain, field, choice, band, own, proposal } = control.dataset;
  if (choice) return choices[choice];
  if (band) return choices.band_hz?.[band] ?? own;
  const row = choices.stations[station];
  if (!row) return null;
  const { gains, turn_degrees } = row.correction ?? UNCORRECTED;
  const sizes = new Set(gains.map(Math.abs));
  if (component) return row.components[component];
  if (gain) return gains[gain];
  if (field === "corrected") return same(row.correction, JSON.parse(proposal));
  if (field === "reversed") return gains.every(one => one < 0);
  if (field === "scale") return sizes.size === 1 ? [...sizes][0] : null;
  return field === "turn_degrees" ? turn_degrees : row[field];
}

// Make every control show the choices, but for the field `spared`.
function showChoices(view, choices, spared) {
  for (const control of view.querySelectorAll("input, select")) {
    const value = shownBy(control, choices);
    if (control.type === "checkbox") control.checked = value;
    else if (control.type === "number") {
      if (control !== spared && control.value !== `${value ?? ""}`) control.value = value ?? "";
    } else {
      const matches = ({ value: text }) => (typeof value === "number" ? text && +text === value : text === (value ?? ""));
      control.selectedIndex = [...control.options].findIndex(matches);
    }
  }
}

function corrected(before, control, number) {
  const { gain, field, proposal } = control.dataset;
  if (field === "corrected") return control.checked ? JSON.parse(proposal) : null;
  const after = structuredClone(before ?? UNCORRECTED);
  const sign = one => (one < 0 ? -1 : 1);
  if (gain) after.gains[gain] = number ?? 1;
  else if (field === "turn_degrees") after.turn_degrees = number ?? 0;
  else if (field === "scale") after.gains = after.gains.map(one => sign(one) * (number ?? 1));
  else after.gains = after.gains.map(one => Math.abs(one) * (control.checked ? -1 : 1));
  return same(after, UNCORRECTED) ? null : after;
}

// Put a control's value into the choices. An empty field stands for the usual value.
function readControl(control, choices) {
  const { station, component, field, choice, band } = control.dataset;
  const row = choices.stations[station];
  const number = control.value === "" ? null : Number(control.value);
  if (choice) choices[choice] = choice === "depth_km" ? number : control.value;
  else if (band) {
    const corners = [...control.parentNode.querySelectorAll("input")];
    choices.band_hz = corners.map(one => Number(one.value || one.dataset.own));
  } else if (component) row.components[component] = control.checked;
  else if (field === "used") row.used = control.checked;
  else if (field === "weight") row.weight = number ?? 1;
  else if (field === "shift_s") row.shift_s = number;
  else {
    row.correction = corrected(row.correction, control, number);
    if (row.correction) row.used = true;
  }
}

// The arrow keys move a shift or a weight by a tenth, a shift from its automatic value.
function stepByArrow(event) {
  const field = event.target, step = { ArrowUp: 0.1, ArrowDown: -0.1 }[event.key];
  if (!step || !field.matches(".tune input")) return;
  event.preventDefault();
  field.value = Math.max(field.min, +(Number(field.value || field.placeholder) + step).toFixed(6));
  field.dispatchEvent(new Event("change", { bubbles: true }));
}

// Dragging a trace moves the station's data, as a positive ts moves them later.
const LEAST_DRAG_PX = 4;
function dragTrace(start) {
  const panel = start.target.closest(".panel svg")?.parentNode;
  if (!panel || start.button) return;
  const field = document.getElementById(panel.dataset.shift), typed = field.value;
  const before = Number(typed || field.placeholder);
  const data = () => panel.closest(".row").querySelectorAll(".panel path:not(.synthetic)");
  let shift = null;
  panel.setPointerCapture(start.pointerId);
  panel.onpointermove = ({ clientX }) => {
    if (shift === null && Math.abs(clientX - start.clientX) < LEAST_DRAG_PX) return;
    const share = (clientX - start.clientX) / panel.clientWidth;
    field.value = shift = (before + share * panel.dataset.seconds).toFixed(1);
    for (const path of data()) path.style.translate = `${100 * share}% 0`;
  };
  panel.onpointerup = panel.onpointercancel = ({ type }) => {
    panel.onpointermove = panel.onpointerup = panel.onpointercancel = null;
    if (shift === null) return;
    if (type === "pointerup" && Number(shift) !== before) {
      field.value = shift;
      field.dispatchEvent(new Event("change", { bubbles: true }));
    } else {
      field.value = typed;
      for (const path of data()) path.style.translate = "";
    }
  };
}
