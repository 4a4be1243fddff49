// The catalogue page. Its address holds the filters and the order, and the server draws the list.
"use strict";
{
  const POLL_MS = 4000;
  const [filters, list, message] = ["filters", "list", "message"].map(id => document.getElementById(id));
  let shown = "", latest = 0;

  function show(html) {
    const names = selector => [...list.querySelectorAll(selector)].map(one => one.id);
    const [opened, focused] = [names("details[open]"), names("[id]:focus")];
    list.innerHTML = shown = html;
    for (const id of opened) document.getElementById(id)?.setAttribute("open", "");
    showMap(list.querySelector(".map"));
    for (const id of focused) document.getElementById(id)?.focus({ preventScroll: true });
  }

  async function renew() {
    const turn = ++latest;
    let text = "mtreview does not answer. The list may be out of date.", isList = false;
    try {
      const answer = await fetch("list" + location.search);
      [text, isList] = [await answer.text(), answer.ok];
    } catch {}
    if (turn !== latest) return;
    if (isList && text !== shown) show(text);
    message.textContent = isList ? "" : text.charAt(0).toUpperCase() + text.slice(1);
    list.setAttribute("aria-busy", "false");
  }

  function go(changes) {
    const query = new URLSearchParams(location.search);
    for (const [name, value] of Object.entries({ page: "", ...changes })) {
      if (value) query.set(name, value);
      else query.delete(name);
    }
    history.replaceState(null, "", String(query) ? `?${query}` : location.pathname);
    list.setAttribute("aria-busy", "true");
    renew();
  }

  const given = new URLSearchParams(location.search);
  for (const field of filters.elements) {
    if (field.type === "checkbox") field.checked = Boolean(given.get(field.name));
    else field.value = given.get(field.name) ?? "";
  }
  filters.oninput = ({ target }) =>
    go({ [target.name]: target.type === "checkbox" ? target.checked && "1" : target.value });
  filters.onsubmit = event => event.preventDefault();
  list.onclick = ({ target }) => {
    const head = target.closest("th button")?.parentNode;
    if (head) go({ sort: (head.getAttribute("aria-sort") === "descending" ? "" : "-") + head.dataset.key });
  };
  (async function poll() {
    if (!document.hidden || !shown) await renew();
    setTimeout(poll, POLL_MS);
  })();
}
