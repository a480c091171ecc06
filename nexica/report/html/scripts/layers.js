// The layers of a map. They are laid out in pixels from its centre, with y upward, and again at
// each zoom: carriageways then stay apart, and only what can be seen is drawn.

const LANE_OFFSET = 2.6;
const DOT_SPACING = 7;
const MOST_ARROWS = 600;
const MOST_CIRCLES = 200;
const MOST_BOTTLENECKS = 25;
const SHORTEST_ARROW = 11;

/** One view of the network: where each station falls, and which areas labels have taken. */
class Scene {
  constructor(width, height, view) {
    const { points, sides } = data.network;
    Object.assign(this, { width, height, taken: [] });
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
    return at !== null &&
      Math.abs(at[0]) <= this.width / 2 + margin && Math.abs(at[1]) <= this.height / 2 + margin;
  }

  columns(stations) {
    return xy(stations.map((station) => this.pixels[station]));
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

/** Plotly's columns for some points. A null breaks the line. */
const xy = (points) => ({ x: points.map((at) => at && at[0]), y: points.map((at) => at && at[1]) });
const lineLayer = (points, line) => ({ ...xy(points), mode: "lines", line, hoverinfo: "skip" });

function stationHover(station) {
  const rank = rankOf.get(station);
  const lines = [`<b>${escaped(data.names[station])}</b>`, escaped(data.places[station])];
  if (rank) {
    lines.push(
      `Rank ${amount(rank)}: ${amount(data.delays[rank - 1])} ${data.delayUnit} elsewhere`,
    );
  }
  if (data.bottlenecks.includes(station)) lines.push("A recurring bottleneck");
  return lines.filter(Boolean).join("<br>");
}

function stationLayer(name, scene, stations, marker) {
  const customdata = stations.map((station) => ({ station }));
  return {
    name,
    ...scene.columns(stations),
    mode: "markers",
    marker,
    customdata,
    hovertext: stations.map(stationHover),
    hoverinfo: "text",
  };
}

function roadLayers(scene) {
  return [false, true].flatMap((rising) => {
    const roads = data.network.roads.filter((road) => road.rising === rising);
    const solid = roads.flatMap(
      ({ runs }) => runs.flatMap((run) => [...run.map((station) => scene.pixels[station]), null]),
    );
    const gaps = roads.flatMap(({ runs }) =>
      runs.slice(1).flatMap(
        (run, index) => [scene.pixels[runs[index].at(-1)], scene.pixels[run[0]], null],
      ),
    );
    const color = rising ? colors.road_up : colors.road_down;
    return [
      lineLayer(solid, { color, width: 2.6 }),
      lineLayer(gaps, { color, width: 1.2, dash: "3px,4px" }),
    ];
  });
}

/** Dots for the stations, thinned to one a cell where they crowd. */
function dotLayer(scene) {
  const cells = new Map();
  scene.pixels.forEach((at, station) => {
    if (scene.sees(station, 40)) {
      cells.set(`${Math.round(at[0] / DOT_SPACING)} ${Math.round(at[1] / DOT_SPACING)}`, station);
    }
  });
  const stations = [...cells.values()];
  // On a large network the dots would hide the roads, so they only answer the pointer.
  const opacity = data.network.roads.length && stations.length > 500 ? 0 : 1;
  return stationLayer("stations", scene, stations, {
    size: 4.5,
    color: "#fff",
    opacity,
    line: { color: colors.road_up, width: 1.2 },
  });
}

/** A curve from cause to effect that bows away from the other carriageway, and its head. */
function arrowShape(scene, cause, effect) {
  const [[x0, y0], [x1, y1]] = [scene.pixels[cause], scene.pixels[effect]];
  const length = Math.hypot(x1 - x0, y1 - y0);
  const [sideX, sideY] = data.network.sides[cause];
  const outward = (y1 - y0) * sideX - (x1 - x0) * sideY < 0 ? -1 : 1;
  const bow = (outward * Math.min(0.3 * length + 6, 70)) / length;
  const [bendX, bendY] = [(x0 + x1) / 2 + bow * (y1 - y0), (y0 + y1) / 2 - bow * (x1 - x0)];
  const at = (t) => [
    (1 - t) ** 2 * x0 + 2 * t * (1 - t) * bendX + t ** 2 * x1,
    (1 - t) ** 2 * y0 + 2 * t * (1 - t) * bendY + t ** 2 * y1,
  ];
  const size = Math.min(3 + length / 8, 8);
  const end = 1 - 3 / length;
  const [tip, neck] = [at(end), at(end - size / length)];
  const [acrossX, acrossY] = [0.42 * (tip[1] - neck[1]), 0.42 * (neck[0] - tip[0])];
  return {
    curve: range(11).map((step) => at((step / 10) * (end - size / length))),
    head: [
      tip,
      [neck[0] + acrossX, neck[1] + acrossY],
      [neck[0] - acrossX, neck[1] - acrossY],
      tip,
    ],
    middle: at(0.5),
  };
}

/** The direct links that can be made out, strongest first, and how many in view cannot. */
function visibleArrows(scene) {
  const inView = data.network.arrows.filter(
    ([cause, effect]) => scene.sees(cause) || scene.sees(effect),
  );
  const isLong = ([cause, effect]) => {
    const [from, to] = [scene.pixels[cause], scene.pixels[effect]];
    return Math.hypot(to[0] - from[0], to[1] - from[1]) >= SHORTEST_ARROW;
  };
  const arrows = inView.filter(isLong).slice(0, MOST_ARROWS);
  return { arrows, nHidden: inView.length - arrows.length };
}

function arrowLayers(name, scene, arrows, width, opacity) {
  const shapes = arrows.map(([cause, effect]) => arrowShape(scene, cause, effect));
  const heads = lineLayer(shapes.flatMap(({ head }) => [...head, null]), {
    width: 0,
    simplify: false,
  });
  return [
    {
      ...lineLayer(shapes.flatMap(({ curve }) => [...curve, null]), { color: colors.link, width }),
      opacity,
    },
    { ...heads, fill: "toself", fillcolor: colors.link, opacity },
    {
      name,
      ...xy(shapes.map(({ middle }) => middle)),
      mode: "markers",
      marker: { size: 6, opacity: 0 },
      customdata: arrows.map(([, , link]) => ({ link })),
      hovertext: arrows.map(
        ([cause, effect]) =>
          `<b>${escaped(data.names[cause])}</b> slows<br><b>${escaped(data.names[effect])}</b>`,
      ),
      hoverinfo: "text",
    },
  ];
}

/** A circle's area follows the delay, down to the smallest that can be clicked. */
function diameterOf(scene, station) {
  const largest = Math.min(38, 0.085 * Math.min(scene.width, scene.height));
  return Math.max(
    largest * Math.sqrt((data.delays[rankOf.get(station) - 1] ?? 0) / data.delays[0] || 0),
    5,
  );
}

function sourceLayer(scene, sources) {
  const size = sources.map((station) => diameterOf(scene, station));
  return stationLayer("sources", scene, sources, {
    size,
    color: colors.source,
    opacity: 0.7,
    line: { color: "#fff", width: 1 },
  });
}

function bottleneckLayer(scene) {
  const stations = data.bottlenecks.filter((station) => scene.sees(station, 40))
    .slice(0, MOST_BOTTLENECKS);
  return stationLayer("bottlenecks", scene, stations, {
    symbol: "diamond",
    size: 7,
    color: colors.ink,
    line: { color: "#fff", width: 0.8 },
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
