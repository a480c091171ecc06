// What the reader has chosen, and the events that change it.

const chosen = { sheet: 0, corridor: 0, day: "weekday" };
const tables = new Map(
  [...document.querySelectorAll(".sortable")].map((card) => [card.id, new SortableTable(card)]),
);
const mapIn = (box, Kind, onPick) => box && new Kind(box, onPick);
const pickPlace = ({ station }) => choose("place", station);
const placeMap = mapIn(byId("place-map"), PlaceMap, pickPlace);
const linkMap = mapIn(byId("link-map"), LinkMap, ({ station, link }) =>
  link === undefined ? choose("source", station, false) : choose("link", link),
);
const sheets = [...document.querySelectorAll(".sheet")].map((card, index) => {
  const { corridor, contours, queue } = data.sheets[index];
  const map = mapIn(card.querySelector(".map"), PlaceMap, pickPlace);
  const station = places.stations[index];
  const row = corridor.rows.indexOf(station);
  const neighbours = corridor.rows.slice(Math.max(row - 1, 0), row + 2).filter((one) => one >= 0);
  if (map) Object.assign(map, { station, queue }).frame([...queue, ...neighbours]);
  return { card, map, corridor, contours };
});

/** Draw the sheets that can be seen: the chosen one on a screen, and all of them on paper. */
function showSheets() {
  sheets.forEach(({ card }, index) => card.classList.toggle("chosen", index === chosen.sheet));
  document.querySelectorAll(".tabs button").forEach(
    (tab, index) => tab.setAttribute("aria-current", index === chosen.sheet),
  );
  for (const { card, map, corridor, contours } of sheets.filter(({ card }) => card.clientWidth)) {
    map?.draw();
    card.querySelectorAll(".contour").forEach(
      (plot, index) => drawContour(plot, corridor, contours[index]),
    );
  }
}

function showEvidence() {
  linkMap?.draw();
  if (byId("matrix")) drawMatrix(byId("matrix"), data.matrix, chosen.source, chooseCell);
  if (byId("source")) showSource(chosen.source);
  showCascade(chosen.source, chosen.cascade);
  showLink(chosen.source, chosen.link);
  showWeek(chosen.week);
}

function showAll() {
  placeMap?.draw();
  showSheets();
  showContour(chosen.corridor, chosen.day);
  showEvidence();
  drawCoverage(byId("coverage"), data.coverage);
}

/** What the map of links frames: for a source, whom it slows most, and otherwise its links. */
function closeUpOf(station) {
  const linked = data.network.arrows.map((arrow) => arrow.slice(0, 2))
    .filter((ends) => ends.includes(station));
  return data.profiles[station]?.closeUp ?? [station, ...linked.flat()];
}

function setSource(station) {
  const [link] = [
    ...linksWhere(({ cause }) => cause === station),
    ...linksWhere(({ effect }) => effect === station),
  ];
  const cascade = data.profiles[station]?.cascades[0]?.id;
  Object.assign(chosen, { source: station, cascade, link, week: station });
  tables.get("sources")?.mark(station);
  if (linkMap) Object.assign(linkMap, { station }).frame(closeUpOf(station));
}

function lookAt(stations, station = null) {
  if (placeMap) Object.assign(placeMap, { station }).frame(stations).draw();
  return placeMap && "map";
}

/** Each choice takes an id, and returns the id of the element that shows its result. */
const choices = {
  sheet(index) {
    chosen.sheet = index;
    showSheets();
    return "sheets";
  },
  /** A top place has a sheet. Any other station is shown on its corridor. */
  place(station) {
    if (places.rankOf(station) <= sheets.length) return choices.sheet(places.rankOf(station) - 1);
    const corridor = data.corridors.findIndex(({ rows }) => rows.includes(station));
    return corridor < 0 ? undefined : choices.corridor(corridor);
  },
  corridor(index) {
    showContour((chosen.corridor = index), chosen.day);
    return "contour-card";
  },
  day: (day) => showContour(chosen.corridor, (chosen.day = day)),
  spot: (station) => lookAt([station], station),
  stretch: (index) => lookAt(data.blind.stretches[index].stations),
  source(station) {
    setSource(station);
    showEvidence();
    return "source";
  },
  cascade(id) {
    showCascade(chosen.source, (chosen.cascade = id));
    return "cascade-card";
  },
  link(id) {
    showLink(chosen.source, (chosen.link = id));
    return "link-card";
  },
  week(station) {
    showWeek((chosen.week = station));
    return "week-card";
  },
};

function choose(kind, id, scrolls = true) {
  const shownIn = choices[kind](kind === "day" ? id : Number(id));
  const behavior = matchMedia("(prefers-reduced-motion: reduce)").matches ? "auto" : "smooth";
  if (scrolls) byId(shownIn)?.scrollIntoView({ behavior, block: "start" });
}

function chooseCell(station, link) {
  setSource(station);
  showEvidence();
  if (link >= 0) choose("link", link);
}

/** Plots have a size in pixels, so they are drawn again in the paper's layout before it prints. */
function setPaper(isPaper) {
  byId("paper").media = isPaper ? "all" : "print";
  const { offsetHeight } = document.querySelector(".masthead");
  document.body.style.setProperty("--masthead", `${offsetHeight}px`);
  if (!isPaper) document.body.classList.remove("one-sheet");
  showAll();
  while (isPaper && waiting.size) drawNext();
}

document.addEventListener("click", ({ target }) => {
  const kind = target.closest("[data-choose]")?.dataset.choose;
  const id = target.closest("[data-id]")?.dataset.id;
  if (kind && id) choose(kind, id, !target.closest(".tabs"));
  const printing = target.closest("[data-print]")?.dataset.print;
  if (printing) {
    document.body.classList.toggle("one-sheet", printing === "sheet");
    print();
  }
});
for (const name of ["corridor", "day", "cascade", "link", "week"]) {
  const menu = byId(`${name}-choice`);
  menu.addEventListener("change", () => choose(name, menu.value, false));
}
byId("tiles-switch")?.addEventListener("click", ({ currentTarget: button }) => {
  Tiles.areOn = !Tiles.areOn;
  button.setAttribute("aria-pressed", Tiles.areOn);
  byId("tiles-failed").hidden = true;
  [placeMap, linkMap].forEach((map) => map?.draw());
  showSheets();
});
let drawnWidth = innerWidth;
let resizing;
addEventListener("resize", () => {
  clearTimeout(resizing);
  // A phone changes its height as it scrolls, which needs no new drawing.
  if (innerWidth !== drawnWidth) resizing = setTimeout(showAll, 100);
  drawnWidth = innerWidth;
});
addEventListener("beforeprint", () => setPaper(true));
addEventListener("afterprint", () => setPaper(false));

offer("corridor", { Corridors: data.corridors.map(({ name }, index) => [index, name]) }, 0);
setSource(sources.stations[0] ?? data.links[0]?.cause ?? places.stations[0] ?? 0);
showAll();
