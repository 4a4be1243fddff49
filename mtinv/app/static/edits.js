// An analyst's edits of one event, kept in the browser until they are saved.
// A step is {base, choices}: the number of the solution that it starts from, and the controls.
"use strict";
const KEPT_STEPS = 50;
const same = (one, other) => JSON.stringify(one) === JSON.stringify(other);

// `onto`, with whatever differs between `before` and `after`. The keys keep their order in `after`.
function withDifferences(onto, before, after) {
  if (![onto, before, after].every(one => one?.constructor === Object)) {
    return same(before, after) ? onto : after;
  }
  const keys = Object.keys({ ...after, ...onto }).filter(key => key in onto);
  return Object.fromEntries(keys.map(key => [key, withDifferences(onto[key], before[key], after[key])]));
}

class Edits {
  // `version` is that of the history as the analyst has seen it.
  constructor(key, opening, version, comment) {
    this.key = `mtreview-1-${key}`;
    this.settled = { step: opening, comment };
    Object.assign(this, { steps: [opening], version, comment, isKept: true });
  }

  get step() {
    return this.steps.at(-1);
  }

  get unsaved() {
    return !same(this.settled, { step: this.step, comment: this.comment });
  }

  push(step) {
    if (!same(step, this.step)) this.steps = [...this.steps, step].slice(-KEPT_STEPS);
  }

  // Each tab has its own copy. The browser's copy, that of the latest edit, outlasts the tab.
  keep() {
    const { steps, settled, version, comment } = this;
    try {
      if (this.unsaved) {
        sessionStorage[this.key] = JSON.stringify({ steps, settled, version, comment });
        localStorage[this.key] = sessionStorage[this.key];
      } else {
        if (localStorage[this.key] === sessionStorage[this.key]) localStorage.removeItem(this.key);
        sessionStorage.removeItem(this.key);
      }
      this.isKept = true;
    } catch {
      this.isKept = false;
    }
  }

  // Take up unsaved edits, if there are any. A page that was asked for one solution takes only
  // those that were made on it.
  restore(isAskedFor) {
    try {
      const kept = JSON.parse(sessionStorage[this.key] ?? localStorage[this.key]);
      if (isAskedFor && kept.settled.step.base !== this.step.base) return false;
      Object.assign(this, kept);
    } catch {
      return false;
    }
    this.keep();
    return true;
  }
}
