const map = document.getElementById("map");
const view = map.viewBox.baseVal;
const whole = { x: view.x, y: view.y, width: view.width, height: view.height };
const switches = [...document.querySelectorAll("input[data-route]")];
const arrows = [...map.querySelectorAll(".arrows")].map((path) => ({
  path,
  spots: path.dataset.arrows.split(" ").filter(Boolean).map((spot) => spot.split(",").map(Number)),
}));

function onMap(x, y) {
  return new DOMPoint(x, y).matrixTransform(map.getScreenCTM().inverse());
}

// Arrows keep their size on the screen, and more of them appear as there is room.
function redraw() {
  const pixel = 1 / map.getScreenCTM().a;
  const frame = map.getBoundingClientRect();
  const [low, high] = [onMap(frame.left, frame.top), onMap(frame.right, frame.bottom)];
  const taken = new Set();
  map.style.setProperty("--pixel", pixel);
  arrows.forEach(({ path, spots }, route) => {
    let heads = "";
    for (const [x, y, angle, length] of switches[route].checked ? spots : []) {
      const cell = `${Math.floor(x / pixel / 26)} ${Math.floor(y / pixel / 26)}`;
      if (length < 16 * pixel || x < low.x || x > high.x || y < low.y || y > high.y || taken.has(cell)) continue;
      taken.add(cell);
      const corner = (turn) => [x + 6 * pixel * Math.cos(angle + turn), y + 6 * pixel * Math.sin(angle + turn)];
      heads += `M${corner(0)} ${corner(2.5)} ${corner(-2.5)}z`;
    }
    path.setAttribute("d", heads);
  });
}

function zoom(factor, centre = { x: view.x + view.width / 2, y: view.y + view.height / 2 }) {
  const shrink = Math.min(Math.max(view.width / factor, whole.width / 400), 2 * whole.width) / view.width;
  view.x = centre.x - (centre.x - view.x) * shrink;
  view.y = centre.y - (centre.y - view.y) * shrink;
  view.width *= shrink;
  view.height *= shrink;
  redraw();
}

function showRoutes() {
  for (const box of switches) {
    document.getElementById(`route-${box.dataset.route}`).style.display = box.checked ? "" : "none";
  }
  redraw();
}

let grabbed = null;
map.onpointerdown = (event) => {
  grabbed = onMap(event.clientX, event.clientY);
  map.setPointerCapture(event.pointerId);
};
map.onpointermove = (event) => {
  if (!grabbed) return;
  const now = onMap(event.clientX, event.clientY);
  view.x += grabbed.x - now.x;
  view.y += grabbed.y - now.y;
};
map.onpointerup = map.onpointercancel = () => {
  grabbed = null;
  redraw();
};
map.onwheel = (event) => {
  event.preventDefault();
  zoom(event.deltaY < 0 ? 1.25 : 0.8, onMap(event.clientX, event.clientY));
};
document.getElementById("zoom-in").onclick = () => zoom(1.6);
document.getElementById("zoom-out").onclick = () => zoom(1 / 1.6);
document.getElementById("zoom-reset").onclick = () => {
  Object.assign(view, whole);
  redraw();
};
document.getElementById("all").onchange = (event) => {
  for (const box of switches) box.checked = event.target.checked;
  showRoutes();
};
for (const box of switches) box.onchange = showRoutes;
window.onresize = redraw;
showRoutes();

// A browser prints only the pages that are open. The buttons print the directions alone.
const pages = [...document.querySelectorAll("#directions details")];
let closed = [];
window.onbeforeprint = () => {
  closed = pages.filter((page) => !page.open && !page.classList.contains("unprinted"));
  for (const page of closed) page.open = true;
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
