// Street map tiles under a map. Nothing is requested until the reader turns them on.

const TILE_PIXELS = 256;
const DEEPEST_ZOOM = 18;

class Tiles {
  static areOn = false;

  constructor(box) {
    this.layer = box.querySelector(".tiles");
    this.credit = box.querySelector(".credit");
  }

  /** Lay the tiles that a scene needs. Those that it already has are kept, and only moved. */
  cover({ width, height }, { x, y, kmPerPixel }) {
    if (!this.layer) return;
    this.credit.hidden = !Tiles.areOn;
    this.layer.style.translate = "";
    if (!Tiles.areOn) return this.layer.replaceChildren();

    const [west, north, worldKm] = data.network.world;
    const worldPixels = worldKm / kmPerPixel;
    const zoom = Math.min(Math.max(Math.round(Math.log2(worldPixels / TILE_PIXELS)), 0), DEEPEST_ZOOM);
    const count = 2 ** zoom;
    const size = worldPixels / count;
    const left = (x - west) / kmPerPixel - width / 2;
    const top = (north - y) / kmPerPixel - height / 2;
    const spanned = (from, length) => {
      const first = Math.floor(from / size);
      return range(Math.ceil((from + length) / size) - first).map((step) => first + step);
    };
    const held = new Map([...this.layer.children].map((tile) => [tile.dataset.key, tile]));
    const rows = spanned(top, height).filter((row) => row >= 0 && row < count);
    const tiles = rows.flatMap((row) =>
      spanned(left, width).map((column) => {
        const key = `${zoom}/${column}/${row}`;
        const tile = held.get(key) ?? this.request(zoom, ((column % count) + count) % count, row);
        tile.dataset.key = key;
        // Whole pixels, or seams would show between the tiles.
        const [x0, x1] = [column, column + 1].map((edge) => Math.round(edge * size - left));
        const [y0, y1] = [row, row + 1].map((edge) => Math.round(edge * size - top));
        tile.style.cssText = `left:${x0}px;top:${y0}px;width:${x1 - x0}px;height:${y1 - y0}px`;
        return tile;
      }),
    );
    this.layer.replaceChildren(...tiles);
  }

  request(z, x, y) {
    const src = data.tiles.replace(/\{([zxy])\}/g, (_, name) => ({ z, x, y })[name]);
    const onerror = ({ target }) => {
      target.hidden = true;
      byId("tiles-failed").hidden = !Tiles.areOn;
    };
    return element("img", { alt: "", onerror, src });
  }

  /** Follow a drag. The axes are in pixels from the map's centre. */
  shift(change) {
    const middle = (name) => (change[`${name}.range[0]`] + change[`${name}.range[1]`]) / 2;
    if (this.layer) this.layer.style.translate = `${-middle("xaxis")}px ${middle("yaxis")}px`;
  }
}
