// The catalogue page: it fetches the list that passes the filters.
fetch("list" + location.search)
  .then((answer) => answer.text())
  .then((html) => (document.getElementById("list").innerHTML = html));
