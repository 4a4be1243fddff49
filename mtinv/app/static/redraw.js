// Bring a part of the page up to date in place. A field stays the same element, so it keeps the
// focus, the caret and what is being typed; and a fold stays as the reader left it.
"use strict";

function copyAttributes(old, fresh) {
  for (const name of old.getAttributeNames()) {
    if (name !== "open" && !fresh.hasAttribute(name)) old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (name !== "open" && old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
}

// The node from `first` on that `fresh` is the new state of: by its id, or else by its place.
function counterpart(first, fresh) {
  if (!fresh.id) return first && !first.id && first.nodeName === fresh.nodeName ? first : null;
  let node = first;
  while (node && node.id !== fresh.id) node = node.nextSibling;
  return node;
}

function redrawChildren(parent, freshParent) {
  let next = parent.firstChild;
  const removeUpTo = end => {
    while (next !== end) {
      const gone = next;
      next = next.nextSibling;
      gone.remove();
    }
  };
  for (const fresh of [...freshParent.childNodes]) {
    const old = counterpart(next, fresh);
    if (!old) {
      parent.insertBefore(fresh, next);
      continue;
    }
    removeUpTo(old);
    next = old.nextSibling;
    if (old.isEqualNode(fresh)) continue;
    if (old instanceof HTMLElement) {
      copyAttributes(old, fresh);
      redrawChildren(old, fresh);
    } else old.replaceWith(fresh);
  }
  removeUpTo(null);
}

function redraw(part, html) {
  const template = document.createElement("template");
  template.innerHTML = html;
  redrawChildren(part, template.content);
}
