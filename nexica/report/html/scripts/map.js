// A map that pans and zooms. Each kind gives a `ranking` for its circles, and `paint`s its layers.

const NARROWEST_KM = 1.5;
const FINEST_KM_PER_PIXEL = 0.0005;

class NetworkMap {
  /** `box` holds the plot, its tiles and any zoom buttons. `onPick` gets {station} or {link}. */
  constructor(box, onPick) {
    const plot = box.querySelector(".plot");
    Object.assign(this, { plot, onPick, station: null, tiles: new Tiles(box) });
    this.frame([]);
    plot.addEventListener("wheel", (event) => this.onWheel(event), { passive: false });
    this.buttons = box.querySelector(".zoom");
    this.buttons?.addEventListener("click", ({ target }) => {
      if (target.value === "all") this.frame([]).draw();
      else if (target.value === "in") this.zoom(2, this.zoomTarget);
      else this.zoom(1 / 2);
    });
  }

  /** Show these stations, and keep them framed at any size until the reader pans or zooms. */
  frame(stations) {
    const points = stations.map((station) => data.network.points[station])
      .filter(([x]) => x !== null);
    this.framed = points.length ? points : data.network.points.filter(([x]) => x !== null);
    this.share = points.length ? 0.7 : data.network.kind === "strips" ? 0.78 : 0.86;
    this.view = null;
    return this;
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
    const tightest = Math.max(spanX / this.plot.clientWidth, spanY / this.plot.clientHeight);
    return { x, y, kmPerPixel: tightest / this.share };
  }

  get scene() {
    return new Scene(this.plot.clientWidth, this.plot.clientHeight, this.currentView, this.ranking);
  }

  /** The middle of a network is often empty, so the button zooms toward the chosen station. */
  get zoomTarget() {
    const { scene, station } = this;
    return scene.sees(station) ? scene.pixels[station].map((offset) => 1.5 * offset) : [0, 0];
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
    if (!this.plot.clientWidth) return;
    const { plot, scene, station, currentView: view } = this;
    const { kind, isToScale } = data.network;
    const bars = isToScale ? [scaleBar(scene, view.kmPerPixel)] : [];
    if (this.buttons?.clientWidth) scene.keepClearOf(this.buttons);
    const circles = this.ranking.stations
      .filter((one) => scene.sees(one, 40))
      .filter((one, index) => index < MOST_CIRCLES || one === station);
    const { under = [], traces, labels } = this.paint(scene, circles);
    const layout = {
      margin: { l: 0, r: 0, t: 0, b: 0 },
      xaxis: { visible: false, range: [-scene.width / 2, scene.width / 2] },
      yaxis: { visible: false, range: [-scene.height / 2, scene.height / 2] },
      // On a touch screen a finger must be able to scroll past, until the reader zooms.
      dragmode: !this.view && matchMedia("(pointer: coarse)").matches ? false : "pan",
      hoverdistance: 10,
      showlegend: false,
      shapes: bars.map(({ shape }) => shape),
      annotations: [
        ...bars.map(({ label }) => label),
        ...labels,
        ...roadLabels(scene, kind === "strips" ? 60 : 14),
      ],
    };
    const base = [...under, ...roadLayers(scene), dotLayer(scene)];
    this.tiles.cover(scene, view);
    draw(plot, [...base, ...traces, ringLayer(scene, station)], layout, {
      plotly_relayouting: (change) => this.tiles.shift(change),
      plotly_relayout: (change) => "xaxis.range[0]" in change && this.onPan(),
      plotly_click: ({ points: [point] }) => point.customdata && this.onPick(point.customdata),
    });
  }
}
