// The site's search: the sections that hold every word typed, those with it in their title first.
"use strict";
{
  const field = document.getElementById("mkdocs-search-query");
  const results = document.getElementById("mkdocs-search-results");
  const element = (tag, ...children) => {
    const made = document.createElement(tag);
    made.append(...children);
    return made;
  };

  function score(section, words) {
    const [title, text] = [section.title.toLowerCase(), section.text.toLowerCase()];
    const each = words.map(word => (title.includes(word) ? 5 : 0) + Math.log(text.split(word).length));
    return each.includes(0) ? 0 : each.reduce((sum, one) => sum + one, 0);
  }

  function article(section, word) {
    const start = Math.max(section.text.toLowerCase().indexOf(word) - 80, 0);
    const link = Object.assign(element("a", section.title), { href: section.location });
    const excerpt = `${start ? "…" : ""}${section.text.slice(start, start + 240)}…`;
    return element("article", element("h3", link), element("p", excerpt));
  }

  function search() {
    const words = field.value.toLowerCase().split(/\s+/).filter(Boolean);
    const found = SECTIONS.filter(section => section.location.includes("#"))
      .map(section => [score(section, words), section])
      .filter(([points]) => points)
      .sort(([a], [b]) => b - a)
      .map(([, section]) => article(section, words[0]));
    results.replaceChildren(...(found.length ? found : [element("p", results.dataset.noResultsText)]));
  }

  if (field) {
    field.value = new URLSearchParams(location.search).get("q") ?? "";
    const onload = () => (field.oninput = search)();
    document.head.append(Object.assign(element("script"), { src: "search/sections.js", onload }));
  }
}
