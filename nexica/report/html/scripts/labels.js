// The words on a map. Each label takes room in its scene, and one that finds none is left out.

const N_NUMBERED = 10;
const LABEL_HEIGHT = 17;
const ROAD_SIGN = { bold: true, color: "#fff", background: colors.muted };

const ruler = document.createElement("canvas").getContext("2d");
ruler.font = `bold 11px ${FONT}`;
const widthOf = (text) => ruler.measureText(text).width + 6;

/** A list of one label, at the first of `spots` that is free, or else an empty list. */
function labelAt(
  scene,
  spots,
  text,
  { bold = false, color = colors.ink, background = "rgba(255,255,255,0.8)" } = {},
) {
  const width = widthOf(text);
  const spot = spots.find(([x, y]) => scene.claim(x, y, width, LABEL_HEIGHT));
  if (!spot) return [];
  const markup = bold ? `<b>${escaped(text)}</b>` : escaped(text);
  return [
    {
      x: spot[0],
      y: spot[1],
      text: markup,
      showarrow: false,
      font: { size: 11, color },
      bgcolor: background,
      borderpad: 1,
    },
  ];
}

/** Label a station from `gap` pixels away, on the driver's right if there is room. */
function labelBeside(scene, station, text, gap, style) {
  const [x, y] = scene.pixels[station];
  const [sideX, sideY] = data.network.sides[station];
  const across = (sideX < 0 ? -1 : 1) * (gap + widthOf(text) / 2);
  const up = (sideY < 0 ? -1 : 1) * (gap + LABEL_HEIGHT / 2);
  const [level, upright] = [[[across, 0], [-across, 0]], [[0, up], [0, -up]]];
  const corners = [[across, up], [-across, up], [across, -up], [-across, -up]];
  const offsets = Math.abs(sideY) > 0.85 || data.network.kind === "strips"
    ? [...upright, ...corners, ...level]
    : [...level, ...upright, ...corners];
  return labelAt(scene, offsets.map(([right, above]) => [x + right, y + above]), text, style);
}

/** Keep labels off the marks of these stations. */
function keepClear(scene, stations) {
  for (const station of stations) {
    const [[x, y], size] = [scene.pixels[station], 0.8 * diameterOf(scene, station)];
    scene.taken.push({ x, y, width: size, height: size });
  }
}

/** Number the leading circles in view, and name the first few. */
function rankLabels(scene, circles) {
  const leading = circles.filter((station) => scene.sees(station)).slice(0, N_NUMBERED);
  keepClear(scene, leading);
  return leading.flatMap((station, index) => {
    const label = (text) =>
      labelBeside(scene, station, text, diameterOf(scene, station) / 2 + 4, { bold: true });
    const rank = `#${scene.ranking.rankOf(station)}`;
    const named = index < (scene.width < 480 ? 3 : 5)
      ? label(`${rank}: ${clipped(data.names[station], 20)}`)
      : [];
    return named.length ? named : label(rank);
  });
}

/** A sign for each road: at the left of a strip, or on a map in its longest visible stretch. */
function roadLabels(scene, most) {
  const routes = new Map();
  for (const { label: route, runs } of data.network.roads) {
    const points = runs.map(
      (run) => run.filter((station) => scene.sees(station)).map((station) => scene.pixels[station]),
    );
    const stretches = points.flatMap((run) => run.map((to, index) => [run[index - 1] ?? to, to]));
    if (route && stretches.length) routes.set(route, [...(routes.get(route) ?? []), ...stretches]);
  }
  const length = ([from, to]) => Math.hypot(to[0] - from[0], to[1] - from[1]);
  const longest = [...routes].sort((a, b) => b[1].length - a[1].length).slice(0, most);
  return longest.flatMap(([route, stretches]) => {
    const text = `\u00a0${route}\u00a0`;
    const middles = stretches.sort((a, b) => length(b) - length(a))
      .map(([from, to]) => [(from[0] + to[0]) / 2, (from[1] + to[1]) / 2]);
    const left = stretches.flat().reduce((a, b) => (b[0] < a[0] ? b : a));
    const start = data.network.kind === "strips"
      ? [[left[0] - widthOf(text) / 2 - 18, left[1]]]
      : [];
    return labelAt(scene, [...start, ...middles], text, ROAD_SIGN);
  });
}

/** A bar of a round length, fixed to the lower left corner. */
function scaleBar(scene, kmPerPixel) {
  const { unit, kmPerUnit, kind } = data.network;
  const most = (100 * kmPerPixel) / kmPerUnit;
  const power = 10 ** Math.floor(Math.log10(most));
  const length = power * [5, 2, 1].find((step) => step * power <= most);
  const [x0, y] = [14 / scene.width, 14 / scene.height];
  const x1 = x0 + (length * kmPerUnit) / kmPerPixel / scene.width;
  const paper = { xref: "paper", yref: "paper" };
  const text = `${amount(length)} ${unit}${kind === "map" ? ", north is up" : ""}`;
  scene.taken.push({ x: 65 - scene.width / 2, y: 18 - scene.height / 2, width: 130, height: 36 });
  return {
    shape: {
      ...paper,
      type: "line",
      x0,
      x1,
      y0: y,
      y1: y,
      line: { color: colors.muted, width: 2 },
    },
    label: {
      ...paper,
      x: x0,
      y,
      xanchor: "left",
      yanchor: "bottom",
      text,
      showarrow: false,
      font: { size: 11 },
    },
  };
}
