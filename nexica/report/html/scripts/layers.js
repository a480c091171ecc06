// The layers that maps share. They are laid out in pixels from its centre, with y upward, and again at
// each zoom: carriageways then stay apart, and only what can be seen is drawn.

const LANE_OFFSET = 2.6;
const DOT_SPACING = 7;
const MOST_CIRCLES = 40;

/** One view of the network: where stations fall, which have circles, and where labels lie. */
class Scene {
  constructor(width, height, view, ranking) {
    const { points, sides } = data.network;
    Object.assign(this, { width, height, ranking, taken: [] });
    this.pixels = points.map(([x, y], station) =>
      x === null
        ? null
        : [
            (x - view.x) / view.kmPerPixel + sides[station][0] * LANE_OFFSET,
            (y - view.y) / view.kmPerPixel + sides[station][1] * LANE_OFFSET,
          ],
    );
  }

  /** Whether a station lies in view, or within `margin` pixels of it. */
  sees(station, margin = 0) {
    const at = this.pixels[station];
    return Boolean(at) &&
      Math.abs(at[0]) <= this.width / 2 + margin && Math.abs(at[1]) <= this.height / 2 + margin;
  }

  columns(stations) {
    return xy(stations.map((station) => this.pixels[station]));
  }

  /** Keep labels from under an element that lies over the map. */
  keepClearOf({ offsetLeft, offsetTop, offsetWidth: width, offsetHeight: height }) {
    const [x, y] = [offsetLeft + (width - this.width) / 2, (this.height - height) / 2 - offsetTop];
    this.taken.push({ x, y, width, height });
  }

  /** Take a box for a label, if it is in view and free. */
  claim(x, y, width, height) {
    const overlaps = (box) => Math.abs(box.x - x) < (box.width + width) / 2 &&
      Math.abs(box.y - y) < (box.height + height) / 2;
    const fits = Math.abs(x) + width / 2 < this.width / 2 &&
      Math.abs(y) + height / 2 < this.height / 2;
    return fits && !this.taken.some(overlaps) && this.taken.push({ x, y, width, height }) > 0;
  }
}

function stationHover({ ranking }, station) {
  const rank = ranking.rankOf(station);
  const lines = [
    `<b>${escaped(data.names[station])}</b>`,
    escaped(data.locations[station]),
    rank && `Rank ${amount(rank)}: ${amount(ranking.amountOf(station))} ${ranking.measure}`,
    ...Object.values(data.blind.stations).map((notes) => escaped(notes[station] ?? "")),
  ];
  return lines.filter(Boolean).join("<br>");
}

function stationLayer(name, scene, stations, marker) {
  return {
    name,
    ...scene.columns(stations),
    mode: "markers",
    marker,
    customdata: stations.map((station) => ({ station })),
    hovertext: stations.map((station) => stationHover(scene, station)),
    hoverinfo: "text",
  };
}

/** Lines through lists of stations, passing over those that cannot be placed. */
function pathLayer(scene, paths, line) {
  const pixelsOf = (path) => path.map((station) => scene.pixels[station]).filter(Boolean);
  return lineLayer(paths.flatMap((path) => [...pixelsOf(path), null]), line);
}

function roadLayers(scene) {
  const { roads, joins } = data.network;
  return [
    pathLayer(scene, joins, { color: colors.road_down, width: 1.4 }),
    pathLayer(scene, roads.flatMap(({ runs }) => runs), { color: colors.road_up, width: 2.4 }),
  ];
}

/** The stations in view, thinned to one in each square of `spacing` pixels where they crowd. */
function thinned(scene, stations, spacing) {
  const cellOf = (station) => scene.pixels[station].map((at) => Math.round(at / spacing)).join();
  const inView = stations.filter((station) => scene.sees(station, 40));
  return [...new Map(inView.map((station) => [cellOf(station), station])).values()];
}

function dotLayer(scene) {
  const stations = thinned(scene, range(data.nAnalysed), DOT_SPACING);
  // On a large network the dots would hide the roads, so they only answer the pointer.
  const opacity = data.network.roads.length && stations.length > 250 ? 0 : 1;
  return stationLayer("stations", scene, stations, {
    size: 4.5,
    color: "#fff",
    opacity,
    line: { color: colors.road_up, width: 1.2 },
  });
}

/** A circle's area follows its amount, down to the smallest that can be clicked. */
function diameterOf({ width, height, ranking }, station) {
  const largest = Math.min(30, 0.1 * Math.min(width, height));
  return Math.max(largest * Math.sqrt(ranking.amountOf(station) / ranking.amounts[0] || 0) || 0, 5);
}

function circleLayer(scene, stations) {
  return stationLayer("circles", scene, stations, {
    size: stations.map((station) => diameterOf(scene, station)),
    color: colors.source,
    opacity: 0.75,
    line: { color: "#fff", width: 1 },
  });
}

function ringLayer(scene, station) {
  const marker = {
    symbol: "circle-open",
    size: diameterOf(scene, station) + 7,
    color: colors.ink,
    line: { width: 2 },
  };
  return {
    name: "chosen",
    ...scene.columns(scene.sees(station, 40) ? [station] : []),
    mode: "markers",
    marker,
    hoverinfo: "skip",
  };
}
