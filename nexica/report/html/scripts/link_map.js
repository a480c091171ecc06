// The map of the evidence: sources, their direct links, and whom the chosen source slows.

const MOST_ARROWS = 600;
const SHORTEST_ARROW = 11;
const N_NAMED_NEIGHBOURS = 8;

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

/** The direct links that can be made out, strongest first. */
function visibleArrows(scene) {
  const inView = data.network.arrows.filter(
    ([cause, effect]) => scene.sees(cause) || scene.sees(effect),
  );
  const isLong = ([cause, effect]) => {
    const [from, to] = [scene.pixels[cause], scene.pixels[effect]];
    return Math.hypot(to[0] - from[0], to[1] - from[1]) >= SHORTEST_ARROW;
  };
  return inView.filter(isLong).slice(0, MOST_ARROWS);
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

class LinkMap extends NetworkMap {
  ranking = sources;

  paint(scene, circles) {
    const { station } = this;
    const slowed = (data.profiles[station]?.slowed ?? []).filter((other) => scene.sees(other, 40));
    const arrows = visibleArrows(scene);
    const reached = new Set([station, ...slowed]);
    const isOwn = ([cause, effect]) =>
      cause === station || (reached.has(cause) && reached.has(effect) && effect !== station);
    const named = slowed.filter((other) => scene.sees(other)).slice(0, N_NAMED_NEIGHBOURS);
    keepClear(scene, named);
    const traces = [
      ...arrowLayers("links", scene, arrows.filter((arrow) => !isOwn(arrow)), 1, 0.3),
      circleLayer(scene, circles),
      ...arrowLayers("own links", scene, arrows.filter(isOwn), 1.5, 0.9),
      stationLayer("slowed", scene, slowed, {
        symbol: "square",
        size: 7,
        color: colors.link,
        line: { color: "#fff", width: 0.8 },
      }),
    ];
    const labels = [
      ...rankLabels(scene, circles.filter((other) => other === station)),
      ...named.flatMap((other) => labelBeside(scene, other, clipped(data.names[other], 18), 8)),
    ];
    return { traces, labels };
  }
}
