const byId = (id) => document.getElementById(id);
const map = byId("map");
const view = map.viewBox.baseVal;
const whole = { x: view.x, y: view.y, width: view.width, height: view.height };
const switches = [...document.querySelectorAll("input[data-route]")];
const plan = JSON.parse(byId("plan").textContent);
const lines = [...byId("streets").getAttribute("d").split("M").slice(1), ...plan.others.map((d) => d.slice(1))].map(pointsOf);
const lost = plan.lost.map(([title, d]) => ({ title, points: pointsOf(d.slice(1)) }));
const groups = [...map.querySelectorAll(".route")];
const FEW_ROUTES = 5; // on a crowded map, more show no deadheading
let stepped = null; // the number of the route that is stepped through

// The lines of the steps

function pointsOf(text) {
  const numbers = text.split(" ").map(Number);
  return Array.from({ length: numbers.length / 2 }, (_, at) => [numbers[2 * at], numbers[2 * at + 1]]);
}

const isServed = (step) => step & 1;
const lineOf = (step) => (step & 2 ? [...lines[step >> 2]].reverse() : lines[step >> 2]);
const pathOf = (points) => `M${points.join(" ")}h.01`;
const isShown = (route) => (stepped === null ? switches[route].checked : route === stepped);
const shownRoutes = () => plan.routes.map((_, route) => route).filter(isShown);
const showsDeadheading = () => !map.classList.contains("crowded") || map.classList.contains("few");

// The middle of a line, the angle of travel there, and its length.
function midway(points) {
  const pieces = points.slice(1).map(([x, y], at) => Math.hypot(x - points[at][0], y - points[at][1]));
  const length = pieces.reduce((sum, piece) => sum + piece, 0);
  let left = length / 2;
  for (const [at, piece] of pieces.entries()) {
    if (piece && left <= piece) {
      const [[x, y], [onwardX, onwardY]] = points.slice(at, at + 2);
      const share = left / piece;
      return [x + share * (onwardX - x), y + share * (onwardY - y), Math.atan2(onwardY - y, onwardX - x), length];
    }
    left -= piece;
  }
  return [...points[0], 0, 0];
}

const middles = lines.map(midway);

function describe(route, position) {
  const { name, steps, times, trips } = plan.routes[route];
  const line = steps[position] >> 2;
  const today = isServed(steps[position]) && plan.today[line] && `today: ${plan.today[line]}`;
  const load = isServed(steps[position]) && trips[position] && `load ${trips[position]}`;
  const driven = !isServed(steps[position]) && lines[line].length > 1 && "only driven";
  return [plan.titles[line], driven, times[position], name, load, today].filter(Boolean).join(" \u00b7 ");
}

// Drawing

function onMap(x, y) {
  return new DOMPoint(x, y).matrixTransform(map.getScreenCTM().inverse());
}

const pixelSize = () => 1 / map.getScreenCTM().a;

function visibleBox() {
  const frame = map.getBoundingClientRect();
  const [low, high] = [onMap(frame.left, frame.top), onMap(frame.right, frame.bottom)];
  return (x, y) => x >= low.x && x <= high.x && y >= low.y && y <= high.y;
}

// Arrows keep their size on the screen, and more of them appear as there is room.
function drawArrows(pixel) {
  const [isVisible, taken] = [visibleBox(), new Set()];
  plan.routes.forEach(({ steps }, route) => {
    let heads = "";
    for (const step of plan.directed && isShown(route) ? steps : []) {
      const [x, y, forward, length] = middles[step >> 2];
      if (!isServed(step) || length < 16 * pixel || !isVisible(x, y)) continue;
      const cell = `${Math.floor(x / pixel / 30)} ${Math.floor(y / pixel / 30)}`;
      if (taken.has(cell)) continue;
      taken.add(cell);
      const angle = forward + (step & 2 ? Math.PI : 0);
      const corner = (turn) => [x + 6 * pixel * Math.cos(angle + turn), y + 6 * pixel * Math.sin(angle + turn)];
      heads += `M${corner(0)} ${corner(2.5)} ${corner(-2.5)}z`;
    }
    groups[route].querySelector(".arrows").setAttribute("d", heads);
  });
}

function drawScale(pixel) {
  const most = 120 * pixel * plan.metres;
  const power = 10 ** Math.floor(Math.log10(most));
  const metres = [5, 2, 1].map((factor) => factor * power).find((length) => length <= most);
  Object.assign(byId("scale"), { hidden: false, textContent: metres < 1000 ? `${metres} m` : `${metres / 1000} km` });
  byId("scale").style.width = `${metres / plan.metres / pixel}px`;
}

function redraw() {
  const pixel = pixelSize();
  for (const text of map.querySelectorAll("text")) text.style.setProperty("--pixel", pixel);
  drawArrows(pixel);
  if (plan.metres) drawScale(pixel);
}

function showRoutes() {
  groups.forEach((group, route) => (group.style.display = isShown(route) ? "" : "none"));
  map.classList.toggle("few", shownRoutes().length <= FEW_ROUTES);
  for (const route of map.matches(".crowded.few") ? shownRoutes() : []) {
    const driven = plan.routes[route].steps.filter((step) => !isServed(step));
    groups[route].querySelector(".driven").setAttribute("d", driven.map(lineOf).map(pathOf).join(""));
  }
  redraw();
}

function showView(name) {
  map.dataset.view = name;
  for (const button of byId("views").children) button.setAttribute("aria-pressed", button.dataset.view === name);
}

// What is under the pointer

function distanceTo(points, { x, y }) {
  let least = Math.hypot(points[0][0] - x, points[0][1] - y);
  for (let at = 1; at < points.length; at++) {
    const [fromX, fromY] = points[at - 1];
    const [across, down] = [points[at][0] - fromX, points[at][1] - fromY];
    const share = Math.min(1, Math.max(0, ((x - fromX) * across + (y - fromY) * down) / (across ** 2 + down ** 2 || 1)));
    least = Math.min(least, Math.hypot(fromX + share * across - x, fromY + share * down - y));
  }
  return least;
}

// Of the steps on the nearest line, one that serves it comes first.
function textAt(point) {
  const pixel = pixelSize();
  const near = new Map();
  middles.forEach(([x, y, , length], line) => {
    const reach = length / 2 + 12 * pixel;
    if (Math.abs(x - point.x) < reach && Math.abs(y - point.y) < reach) near.set(line, distanceTo(lines[line], point));
  });
  let [least, text] = [12 * pixel, ""];
  for (const { title, points } of lost) {
    const away = distanceTo(points, point);
    if (away < least) [least, text] = [away, `Left out: ${title}`];
  }
  for (const route of shownRoutes()) {
    plan.routes[route].steps.forEach((step, position) => {
      const away = near.get(step >> 2) + (isServed(step) ? 0 : showsDeadheading() ? 2 * pixel : Infinity);
      if (away < least) [least, text] = [away, describe(route, position)];
    });
  }
  return text;
}

function showHint(event) {
  const [hint, frame] = [byId("hint"), map.getBoundingClientRect()];
  hint.textContent = event.target.querySelector(":scope > title")?.textContent ?? textAt(onMap(event.clientX, event.clientY));
  hint.hidden = !hint.textContent;
  hint.style.left = "0";
  hint.style.left = `${Math.max(0, Math.min(event.clientX - frame.left + 12, frame.width - hint.offsetWidth - 2))}px`;
  hint.style.top = `${Math.max(0, event.clientY - frame.top - hint.offsetHeight - 12)}px`;
}

// Moving and zooming

function zoom(factor, centre = { x: view.x + view.width / 2, y: view.y + view.height / 2 }) {
  const shrink = Math.min(Math.max(view.width / factor, whole.width / 400), 2 * whole.width) / view.width;
  view.x = centre.x - (centre.x - view.x) * shrink;
  view.y = centre.y - (centre.y - view.y) * shrink;
  view.width *= shrink;
  view.height *= shrink;
  redraw();
}

function fit(points) {
  const extent = (axis) => points.reduce(([low, high], p) => [Math.min(low, p[axis]), Math.max(high, p[axis])], [Infinity, -Infinity]);
  const [[left, right], [top, bottom]] = [extent(0), extent(1)];
  const margin = 0.06 * Math.max(right - left, bottom - top, whole.width / 50);
  Object.assign(view, { x: left - margin, y: top - margin, width: right - left + 2 * margin, height: bottom - top + 2 * margin });
}

const pointers = new Map(); // each that is down, and the point of the map that it holds
map.onpointerdown = (event) => {
  showHint(event);
  pointers.set(event.pointerId, onMap(event.clientX, event.clientY));
  map.setPointerCapture(event.pointerId);
};
map.onpointermove = (event) => {
  const held = pointers.get(event.pointerId);
  if (!held) return showHint(event);
  const now = onMap(event.clientX, event.clientY);
  const other = [...pointers.values()].find((point) => point !== held);
  const from = (point) => Math.hypot(point.x - other.x, point.y - other.y) || 1;
  byId("hint").hidden ||= Math.hypot(now.x - held.x, now.y - held.y) > 2 * pixelSize();
  if (other) return zoom(from(now) / from(held), other);
  view.x += held.x - now.x;
  view.y += held.y - now.y;
};
map.onpointerup = map.onpointercancel = (event) => {
  pointers.delete(event.pointerId);
  redraw();
};
map.onpointerleave = (event) => (byId("hint").hidden ||= event.pointerType === "mouse");
map.onwheel = (event) => {
  event.preventDefault();
  zoom(event.deltaY < 0 ? 1.25 : 0.8, onMap(event.clientX, event.clientY));
};
byId("zoom-in").onclick = () => zoom(1.6);
byId("zoom-out").onclick = () => zoom(1 / 1.6);
byId("zoom-reset").onclick = () => {
  Object.assign(view, whole);
  redraw();
};

// Stepping through a route in driving order

function showStep(position) {
  const { steps } = plan.routes[stepped];
  const at = Math.min(Math.max(position, 0), steps.length - 1);
  const [x, y, forward] = middles[steps[at] >> 2];
  if (!visibleBox()(x, y)) Object.assign(view, { x: x - view.width / 2, y: y - view.height / 2 });
  const [end, angle, size] = [lineOf(steps[at]).at(-1), forward + (steps[at] & 2 ? Math.PI : 0), 9 * pixelSize()];
  const wing = (turn) => [x + size * Math.cos(angle + turn), y + size * Math.sin(angle + turn)];
  const now = pathOf(lineOf(steps[at])) + (lines[steps[at] >> 2].length > 1 ? `M${wing(2.6)} ${[x, y]} ${wing(-2.6)}` : pathOf([end]));
  const [done, halo, line] = byId("progress").children;
  done.setAttribute("d", steps.slice(0, at).filter(isServed).map(lineOf).map(pathOf).join(""));
  for (const path of [halo, line]) path.setAttribute("d", now);
  byId("step").value = at;
  byId("now").textContent = `Step ${at + 1} of ${steps.length}: ${describe(stepped, at)}`;
  redraw();
}

byId("stepped").onchange = ({ target }) => {
  stepped = target.value === "" ? null : Number(target.value);
  for (const id of ["back", "step", "onward"]) byId(id).disabled = stepped === null;
  map.classList.toggle("stepping", stepped !== null);
  byId("now").textContent = "";
  showView("after");
  if (stepped === null) {
    Object.assign(view, whole);
  } else {
    byId("step").max = plan.routes[stepped].steps.length - 1;
    byId("progress").setAttribute("color", groups[stepped].getAttribute("color"));
    fit(plan.routes[stepped].steps.flatMap((step) => lines[step >> 2]));
    showStep(0);
  }
  showRoutes();
};
byId("step").oninput = ({ target }) => showStep(Number(target.value));
byId("back").onclick = () => showStep(Number(byId("step").value) - 1);
byId("onward").onclick = () => showStep(Number(byId("step").value) + 1);
plan.routes.forEach(({ name }, route) => byId("stepped").add(new Option(name, route)));
byId("stepper").hidden = !plan.directed || !plan.routes.length;

byId("all").onchange = (event) => {
  for (const box of switches) box.checked = event.target.checked;
  showRoutes();
};
for (const box of switches) box.onchange = showRoutes;
for (const button of byId("views").children) button.onclick = () => showView(button.dataset.view);
byId("more").hidden = switches.length <= 100; // as many as the style shows at first
byId("more").onclick = () => byId("routes").classList.add("whole");
window.onresize = redraw;
showView("after");
showRoutes();

// A browser prints only the pages that are open. The buttons print the directions alone.
const pages = [...document.querySelectorAll("#directions details")];
let closed = [];

function build(page) {
  const text = page.querySelector(":scope > script");
  if (text) text.outerHTML = text.textContent;
}

for (const page of pages) page.ontoggle = () => build(page);
window.onbeforeprint = () => {
  closed = pages.filter((page) => !page.open && !page.classList.contains("unprinted"));
  for (const page of closed) page.open = true;
  closed.forEach(build);
};
window.onafterprint = () => {
  for (const page of closed) page.open = false;
  for (const page of pages) page.classList.remove("unprinted");
  document.body.classList.remove("directions");
};
for (const button of document.querySelectorAll("#directions button")) {
  button.onclick = () => {
    const own = button.closest("details");
    for (const page of pages) page.classList.toggle("unprinted", own !== null && page !== own);
    document.body.classList.add("directions");
    window.print();
  };
}
