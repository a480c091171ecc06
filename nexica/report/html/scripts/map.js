// A map that pans and zooms. The page has two: the whole network, and a close-up of one source.

const NARROWEST_KM = 1.5;
const FINEST_KM_PER_PIXEL = 0.0005;
const N_NAMED_NEIGHBOURS = 8;

class NetworkMap {
  /** `onPick` gets {station} or {link}; `onDraw`, the counts of what in view was left out. */
  constructor(plot, { isCloseUp = false, onPick, onDraw = () => {} }) {
    Object.assign(this, { plot, isCloseUp, onPick, onDraw, station: null, framed: [], view: null });
    plot.addEventListener("wheel", (event) => this.onWheel(event), { passive: false });
  }

  /** Show these stations, and keep them framed at any size until the reader pans or zooms. */
  frame(stations) {
    const points = stations.map((station) => data.network.points[station])
      .filter(([x]) => x !== null);
    this.framed = points.length ? points : data.network.points.filter(([x]) => x !== null);
    this.view = null;
  }

  get currentView() {
    if (this.view) return this.view;
    const [[x, spanX], [y, spanY]] = [0, 1].map((dimension) => {
      const values = this.framed.map((point) => point[dimension]);
      const [low, high] = [
        values.reduce((a, b) => Math.min(a, b)),
        values.reduce((a, b) => Math.max(a, b)),
      ];
      return [(low + high) / 2, Math.max(high - low, NARROWEST_KM)];
    });
    const share = this.isCloseUp ? 0.7 : data.network.kind === "strips" ? 0.8 : 0.86;
    return {
      x,
      y,
      kmPerPixel: Math.max(spanX / this.plot.clientWidth, spanY / this.plot.clientHeight) / share,
    };
  }

  /** Zoom about a point, given in pixels from the centre. */
  zoom(factor, [right, up] = [0, 0]) {
    const { x, y, kmPerPixel } = this.currentView;
    const finer = Math.min(Math.max(kmPerPixel / factor, FINEST_KM_PER_PIXEL), 100);
    this.view = {
      x: x + right * (kmPerPixel - finer),
      y: y + up * (kmPerPixel - finer),
      kmPerPixel: finer,
    };
    this.draw();
  }

  /** The bare wheel scrolls the page. A pinch on a touchpad arrives as Ctrl and the wheel. */
  onWheel(event) {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    const box = this.plot.getBoundingClientRect();
    const pointer = [
      event.clientX - box.left - box.width / 2,
      box.top + box.height / 2 - event.clientY,
    ];
    this.zoom(2 ** Math.min(Math.max(-event.deltaY / 60, -0.6), 0.6), pointer);
  }

  onPan() {
    const { x, y, kmPerPixel } = this.currentView;
    const [right, up] = [this.plot.layout.xaxis, this.plot.layout.yaxis]
      .map(({ range: [low, high] }) => (low + high) / 2);
    this.view = { x: x + right * kmPerPixel, y: y + up * kmPerPixel, kmPerPixel };
    this.draw();
  }

  draw() {
    const { plot, station, currentView: view } = this;
    const scene = new Scene(plot.clientWidth, plot.clientHeight, view);
    const slowed = (data.profiles[station]?.slowed ?? []).filter((other) => scene.sees(other, 40));
    const inView = data.sources.filter(
      (source) => scene.sees(source, 40) && (!this.isCloseUp || source === station),
    );
    const sources = inView.slice(0, MOST_CIRCLES);
    const { arrows, nHidden } = visibleArrows(scene);
    const reached = new Set([station, ...slowed]);
    const isOwn = ([cause, effect]) =>
      cause === station || (reached.has(cause) && reached.has(effect) && effect !== station);
    const traces = [
      ...roadLayers(scene),
      dotLayer(scene),
      ...arrowLayers(
        "links",
        scene,
        arrows.filter((arrow) => !isOwn(arrow)),
        1,
        this.isCloseUp ? 0.25 : 0.4,
      ),
      sourceLayer(scene, sources),
      ...arrowLayers("own links", scene, arrows.filter(isOwn), this.isCloseUp ? 1.5 : 1.2, 0.9),
      stationLayer("slowed", scene, slowed, {
        symbol: "square",
        size: this.isCloseUp ? 8 : 5,
        color: colors.link,
        line: { color: "#fff", width: 0.8 },
      }),
      bottleneckLayer(scene),
      ringLayer(scene, station),
    ];

    const bar = scaleBar(scene, view.kmPerPixel);
    const neighbours = this.isCloseUp
      ? slowed.filter((other) => scene.sees(other)).slice(0, N_NAMED_NEIGHBOURS)
      : [];
    keepClear(scene, neighbours);
    const annotations = [
      bar.label,
      ...sourceLabels(scene, sources),
      ...neighbours.flatMap(
        (other) => labelBeside(scene, other, clipped(data.names[other], 18), 8),
      ),
      ...roadLabels(scene, data.network.kind === "strips" ? 60 : 14),
    ];
    const layout = {
      margin: { l: 0, r: 0, t: 0, b: 0 },
      xaxis: { visible: false, range: [-scene.width / 2, scene.width / 2] },
      yaxis: { visible: false, range: [-scene.height / 2, scene.height / 2] },
      // On a touch screen a finger must still be able to scroll past the second map.
      dragmode: this.isCloseUp && matchMedia("(pointer: coarse)").matches ? false : "pan",
      hoverdistance: 10,
      showlegend: false,
      shapes: [bar.shape],
      annotations,
    };
    draw(plot, traces, layout, {
      plotly_relayout: (change) => "xaxis.range[0]" in change && this.onPan(),
      plotly_click: ({ points: [point] }) => this.onPick(point.customdata),
    });
    this.onDraw({ source: inView.length - sources.length, link: nHidden });
  }
}
