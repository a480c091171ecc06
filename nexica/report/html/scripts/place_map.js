// The map of the places to fix, with what the data cannot see.

const N_NAMED_STRETCHES = 4;
const N_NAMED_SPOTS = 5;
const BLIND_LABEL = { color: colors.blind };
const BLIND_MARKERS = {
  dropped: { symbol: "x-thin", size: 6, line: { color: colors.blind, width: 0.9 } },
  suspect: { symbol: "triangle-up", size: 10, color: "#fff", line: { color: colors.blind, width: 1.8 } },
  closed: { symbol: "square", size: 7, color: colors.ink, line: { color: "#fff", width: 1 } },
};

/** Points along the part of a stretch that is in view, from its middle outward. */
function spotsAlong(scene, { stations }) {
  const ends = stations.map((station) => scene.pixels[station]).filter(Boolean);
  const steps = ends.length > 4 ? [0] : [0.1, 0.3, 0.5, 0.7, 0.9];
  const points = ends.slice(1)
    .flatMap((to, index) =>
      steps.map((step) => ends[index].map((from, side) => from + step * (to[side] - from))),
    )
    .filter(([x, y]) => Math.abs(x) < scene.width / 2 && Math.abs(y) < scene.height / 2);
  const outward = (index) => Math.abs(index - (points.length - 1) / 2);
  return range(points.length).sort((a, b) => outward(a) - outward(b)).map((index) => points[index]);
}

function stretchLayers(scene) {
  const { stretches } = data.blind;
  const paths = stretches.map(({ stations }) => stations);
  const middles = stretches.map((stretch) => spotsAlong(scene, stretch)[0] ?? null);
  return [
    { ...pathLayer(scene, paths, { color: colors.blind, width: 9 }), opacity: 0.16 },
    pathLayer(scene, paths, { color: colors.blind, width: 1.4, dash: "4px,4px" }),
    {
      name: "unwatched",
      ...xy(middles),
      mode: "markers",
      marker: { size: 14, opacity: 0 },
      hovertext: stretches.map(({ label, name }) => `<b>${escaped(label)}</b><br>${escaped(name)}`),
      hoverinfo: "text",
    },
  ];
}

function stretchLabels(scene) {
  const inView = data.blind.stretches.map((stretch) => [stretch.label, spotsAlong(scene, stretch)]);
  return inView.filter(([, spots]) => spots.length).slice(0, N_NAMED_STRETCHES)
    .flatMap(([label, spots]) => {
      const [across, up] = [widthOf(label) / 2 + 12, LABEL_HEIGHT];
      const beside = ([x, y]) => data.network.kind === "strips"
        ? [[x, y - up], [x, y + up]]
        : [[x - across, y - up / 2], [x + across, y + up / 2]];
      return labelAt(scene, spots.flatMap(beside), label, BLIND_LABEL);
    });
}

class PlaceMap extends NetworkMap {
  ranking = places;
  /** The stations that the chosen place's usual queue covers. */
  queue = [];

  paint(scene, circles) {
    const all = (kind) => Object.keys(data.blind.stations[kind]).map(Number);
    const marks = (kind, spacing) =>
      stationLayer(kind, scene, thinned(scene, all(kind), spacing), BLIND_MARKERS[kind]);
    const isChosen = (station) => station === this.station;
    // Names would crowd a whole network, so most wait until few of their kind are in view.
    const named = (kind, word, most) => {
      const inView = all(kind).filter((station) => scene.sees(station));
      const others = inView.length <= most ? inView : inView.slice(0, Math.min(most, 2));
      return [...new Set([...inView.filter(isChosen), ...others])].flatMap((station) =>
        labelBeside(scene, station, `${word}: ${clipped(data.names[station], 20)}`, 9, BLIND_LABEL),
      );
    };
    const queue = pathLayer(scene, [this.queue], { color: colors.source, width: 10 });
    const isLocator = this.queue.length > 0;
    return {
      under: [...stretchLayers(scene), { ...queue, opacity: 0.3 }, marks("dropped", 9)],
      traces: [circleLayer(scene, circles), marks("closed", 7), marks("suspect", 1)],
      labels: isLocator
        ? rankLabels(scene, circles.filter(isChosen))
        : [
            ...named("dropped", "Dropped", 0),
            ...rankLabels(scene, circles),
            ...stretchLabels(scene),
            ...named("suspect", "Suspect", N_NAMED_SPOTS),
            ...named("closed", "Closed", N_NAMED_SPOTS),
          ],
    };
  }
}
