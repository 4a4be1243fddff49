// The catalogue's map, in the review and in the index: it zooms and pans, draws its own grid and
// scale, and moves balls apart that would hide each other.
"use strict";
const showMap = (() => {
  const KM_PER_DEGREE = 111.2, MOST_ZOOM = 4096, DRAG_PX = 4, LABEL_PX = [64, 13];
  // Beyond this zoom the coasts are too coarse to be believed.
  const COAST_ZOOM = 24;
  // Where the user has zoomed to. It outlasts a renewal of the list that keeps the same map.
  let view = {};

  function roundStep(least) {
    const power = 10 ** Math.floor(Math.log10(least));
    return power * [1, 2, 5, 10].find(factor => factor * power >= least);
  }

  function degrees(value, sides) {
    const size = Number(Math.abs(value).toFixed(5));
    return `${size}°${size % 180 ? sides[Number(value < 0)] : ""}`;
  }

  function grid(data, perKm, [x0, y0], [width, height]) {
    const perLatitude = perKm * KM_PER_DEGREE, parts = [];
    const perLongitude = perLatitude * Math.cos(data.latitude * Math.PI / 180);
    const lines = (first, span, step) => Array.from(
      { length: Math.floor(span / step) + 1 }, (_, n) => step * (Math.ceil(first / step) + n));
    const west = data.longitude - x0 / perLongitude, south = data.latitude - (height - y0) / perLatitude;
    for (const value of lines(west, width / perLongitude, roundStep(90 / perLongitude))) {
      const x = (value - west) * perLongitude, name = degrees(((value % 360) + 540) % 360 - 180, "EW");
      parts.push(`<path d="M${x} 0V${height}"/><text x="${x + 3}" y="${height - 4}">${name}</text>`);
    }
    for (const value of lines(south, height / perLatitude, roundStep(70 / perLatitude))) {
      const y = height - (value - south) * perLatitude;
      if (Math.abs(value) > 90 || y > height - 16) continue;
      parts.push(`<path d="M0 ${y}H${width}"/><text x="3" y="${y - 3}">${degrees(value, "NS")}</text>`);
    }
    const km = Number(roundStep(40 / perKm).toPrecision(1)), right = width - 10;
    return `${parts.join("")}<path class="scale" d="M${right} ${height - 28}v5h${-km * perKm}v-5"/>
      <text x="${right}" y="${height - 32}" text-anchor="end">${km} km</text>`;
  }

  // The nearest place on a spiral where a ball hides no other, or else its own place.
  function freePlace(ball, placed) {
    const reach = 4.5 * ball.radius;
    const near = placed.filter(one => Math.hypot(one.x - ball.x, one.y - ball.y) < reach + 50);
    for (let n = 0; n <= 48; n++) {
      const away = reach * Math.sqrt(n / 48);
      const x = ball.x + away * Math.cos(2.4 * n), y = ball.y + away * Math.sin(2.4 * n);
      if (near.every(one => Math.hypot(one.x - x, one.y - y) > one.radius + ball.radius)) return { x, y };
    }
    return {};
  }

  function labels(placed, width) {
    const [wide, tall] = LABEL_PX;
    const boxes = placed.map(({ x, y, radius }) => [x - radius, y - radius, x + radius, y + radius]);
    return placed.map(({ x, y, radius, label }) => {
      const free = [x + radius + 2, x - radius - 2 - wide]
        .map(left => [left, y - tall / 2, left + wide, y + tall / 2])
        .find(([a, b, c, d]) => a > 0 && c < width &&
          !boxes.some(([e, f, g, h]) => a < g && e < c && b < h && f < d));
      if (!free) return "";
      boxes.push(free);
      return `<text x="${free[0]}" y="${y + 4}">${label}</text>`;
    }).join("");
  }

  function draw(svg, data, balls) {
    const size = [svg.clientWidth, svg.clientHeight], scale = view.zoom * size[0] / data.width;
    const onPage = (x, y) => [size[0] / 2 + scale * (x - view.x), size[1] / 2 + scale * (y - view.y)];
    const part = name => svg.querySelector(`.${name}`), placed = [], leaders = [];
    const shrink = Math.min(1, Math.max(0.45, Math.sqrt(view.zoom * size[0] * size[1] / balls.length) / 70));
    svg.setAttribute("viewBox", `0 0 ${size.join(" ")}`);
    part("land").setAttribute("transform", `translate(${onPage(0, 0)}) scale(${scale / 10})`);
    part("land").style.strokeOpacity = view.zoom > COAST_ZOOM ? 0 : 1;
    part("grid").innerHTML = grid(data, scale * data.perKm, onPage(data.width / 2, data.height / 2), size);
    for (const { node, at, radius, label } of balls) {
      const [x, y] = onPage(...at), ball = { x, y, radius: shrink * radius, label };
      const isShown = x > 0 && y > 0 && x < size[0] && y < size[1];
      node.style.display = isShown ? "" : "none";
      if (!isShown) continue;
      placed.push(Object.assign(ball, freePlace(ball, placed)));
      if (ball.x !== x) leaders.push(`M${x - 1} ${y}h2h-1L${ball.x} ${ball.y}`);
      node.setAttribute("transform", `translate(${ball.x} ${ball.y}) scale(${ball.radius / 100})`);
    }
    part("leaders").setAttribute("d", leaders.join(""));
    part("labels").innerHTML = labels(placed, size[0]);
    return scale;
  }

  return figure => {
    if (!figure) return;
    const svg = figure.querySelector("svg"), key = JSON.stringify(svg.dataset);
    const data = Object.fromEntries(Object.entries(svg.dataset).map(([name, text]) => [name, Number(text)]));
    const balls = [...svg.querySelectorAll(".balls > a")].map(node => {
      const [x, y, radius] = node.dataset.at.split(" ").map(Number);
      return { node, at: [x, y], radius, label: node.dataset.date };
    });
    const whole = { key, zoom: 1, x: data.width / 2, y: data.height / 2 };
    let scale = 1, hasDragged = false;
    const move = changes => {
      view = { ...view, ...changes };
      view.x = Math.min(Math.max(view.x, 0), data.width);
      view.y = Math.min(Math.max(view.y, 0), data.height);
      if (svg.clientWidth) scale = draw(svg, data, balls);
      figure.classList.toggle("zoomed", view.zoom > 1);
    };
    // The point under the pointer, or else the middle, stays where it is.
    const zoomBy = (factor, pointer) => {
      const zoom = Math.min(Math.max(view.zoom * factor, 1), MOST_ZOOM), box = svg.getBoundingClientRect();
      const share = pointer ? (1 - view.zoom / zoom) / scale : 0, { clientX = 0, clientY = 0 } = pointer ?? {};
      move(zoom === 1 ? whole : {
        zoom,
        x: view.x + share * (clientX - box.x - box.width / 2),
        y: view.y + share * (clientY - box.y - box.height / 2),
      });
    };
    figure.classList.add("live");
    for (const button of figure.querySelectorAll("button")) button.onclick = () => zoomBy(Number(button.value));
    svg.ondblclick = event => zoomBy(2, event);
    svg.addEventListener("wheel", event => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      zoomBy(2 ** Math.min(Math.max(-event.deltaY / 60, -1), 1), event);
    }, { passive: false });
    svg.ondragstart = () => false;
    svg.onpointerdown = start => {
      const from = view;
      hasDragged = false;
      svg.onpointermove = ({ clientX, clientY, buttons }) => {
        const [east, south] = [clientX - start.clientX, clientY - start.clientY];
        if (!buttons) svg.onpointermove = null;
        else if (view.zoom > 1 && (hasDragged ||= Math.hypot(east, south) > DRAG_PX)) {
          move({ x: from.x - east / scale, y: from.y - south / scale });
        }
      };
    };
    svg.onclick = event => {
      if (hasDragged && event.detail) event.preventDefault();
    };
    window.onresize = () => move({});
    move(view.key === key ? {} : whole);
  };
})();
