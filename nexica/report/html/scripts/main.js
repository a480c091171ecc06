// What the reader has chosen, and the events that change it.

const chosen = { station: undefined, cascade: undefined, link: undefined, week: undefined };
const tables = [...document.querySelectorAll(".sortable")].map((card) => new SortableTable(card));
const maps = data.network ? makeMaps() : [];

function makeMaps() {
  const onPick = (target) => choose(target, "link" in target ? "link-card" : undefined);
  const onDraw = (hidden) => {
    const kinds = Object.entries(hidden).filter(([, count]) => count);
    byId("map-note").textContent = kinds.length
      ? `Zoom in for ${kinds.map(([noun, count]) => counted(count, `more ${noun}`)).join(" and ")}`
      : "";
  };
  const whole = new NetworkMap(byId("map"), { onPick, onDraw });
  whole.frame([]);
  byId("zoom-in").addEventListener("click", () => whole.zoom(2, zoomTarget(whole)));
  byId("zoom-out").addEventListener("click", () => whole.zoom(1 / 2));
  byId("zoom-all").addEventListener("click", () => {
    whole.frame([]);
    whole.draw();
  });
  return [whole, new NetworkMap(byId("close-up"), { isCloseUp: true, onPick })];
}

/** The middle of a network is often empty, so the button zooms toward the chosen station. */
function zoomTarget(map) {
  const scene = new Scene(map.plot.clientWidth, map.plot.clientHeight, map.currentView);
  return scene.sees(chosen.station)
    ? scene.pixels[chosen.station].map((offset) => 1.5 * offset)
    : [0, 0];
}

/** What a close-up frames: for a source, whom it slows most, and otherwise the direct links. */
function closeUpOf(station) {
  const linked = data.network.arrows.map((arrow) => arrow.slice(0, 2))
    .filter((ends) => ends.includes(station));
  return data.profiles[station]?.closeUp ?? [station, ...linked.flat()];
}

function chooseStation(station) {
  const profile = data.profiles[station];
  const [link] = [
    ...linksWhere(({ cause }) => cause === station),
    ...linksWhere(({ effect }) => effect === station),
  ];
  Object.assign(chosen, { station, cascade: profile?.cascades[0]?.id, link, week: station });
  tables.forEach((table) => table.mark(station));
  if (maps.length) {
    maps.forEach((map) => (map.station = station));
    maps[1].frame(closeUpOf(station));
    showHeading(byId("close-up-title"), station);
    if (data.network.points[station][0] === null) {
      byId("close-up-title").append(element("small", {}, "(not on the map)"));
    }
  }
  showAll();
}

function showAll() {
  maps.forEach((map) => map.draw());
  if (byId("matrix")) drawMatrix(byId("matrix"), data.matrix, chosen.station, chooseCell);
  showSource(chosen.station);
  showCascade(chosen.station, chosen.cascade);
  showLink(chosen.station, chosen.link);
  showWeek(chosen.week);
}

/** Apply one of {station}, {cascade}, {link} or {week}, then scroll to the element `reveal`. */
function choose(target, reveal) {
  const kind = Object.keys(chosen).find((name) => name in target);
  const id = (chosen[kind] = Number(target[kind]));
  if (kind === "station") chooseStation(id);
  else if (kind === "cascade") showCascade(chosen.station, id);
  else if (kind === "link") showLink(chosen.station, id);
  else showWeek(id);
  const behavior = matchMedia("(prefers-reduced-motion: reduce)").matches ? "auto" : "smooth";
  if (reveal) byId(reveal).scrollIntoView({ behavior, block: "nearest" });
}

function chooseCell(station, link) {
  choose({ station });
  choose({ link }, "link-card");
}

let drawnWidth = document.querySelector("main").clientWidth;

function fitToWidth() {
  const width = document.querySelector("main").clientWidth;
  if (width === drawnWidth) return;
  drawnWidth = width;
  showAll();
  drawCoverage(byId("coverage"), data.coverage);
}

/** Plots have a size in pixels, so they are drawn again at the paper's width before it prints. */
function setPaper(isPaper) {
  document.body.classList.toggle("paper", isPaper);
  drawnWidth = undefined;
  fitToWidth();
  while (isPaper && waiting.size) drawNext();
}

document.addEventListener("click", (event) => {
  const source = event.target.closest("[data-station], [data-cascade], [data-week]");
  if (source) choose(source.dataset, source.closest("[data-reveal]")?.dataset.reveal);
});
for (const name of ["cascade", "link", "week"]) {
  const menu = byId(`${name}-choice`);
  menu.addEventListener("change", () => choose({ [name]: menu.value }));
}
let resizing;
addEventListener("resize", () => {
  clearTimeout(resizing);
  resizing = setTimeout(fitToWidth, 100);
});
addEventListener("beforeprint", () => setPaper(true));
addEventListener("afterprint", () => setPaper(false));

chooseStation(
  data.sources[0] ?? data.links[0]?.cause ?? Number(tables[0]?.original[0].dataset.station ?? 0),
);
drawCoverage(byId("coverage"), data.coverage);
