// The data, and helpers for text and plots. A station is its position in data.names.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const { colors } = data;
const FONT = getComputedStyle(document.body).fontFamily;

/** Stations best first, with the amount that each is ranked by. */
class Ranking {
  constructor({ stations, amounts, measure }) {
    Object.assign(this, { stations, amounts, measure });
    this.ranks = new Map(stations.map((station, index) => [station, index + 1]));
  }

  rankOf(station) {
    return this.ranks.get(station);
  }

  amountOf(station) {
    return this.amounts[this.rankOf(station) - 1] ?? 0;
  }
}

const places = new Ranking(data.places);
const sources = new Ranking(data.sources);

/** Make an element. Children that are strings stay text. */
function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** Plotly reads tags in any string that it draws, so users' text goes through here. */
const escaped = (text) =>
  text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

function clipped(text, length) {
  const characters = [...text];
  return characters.length <= length
    ? text
    : `${characters.slice(0, length - 1).join("").trimEnd()}…`;
}

const WHOLE = new Intl.NumberFormat("en-US", { maximumFractionDigits: 0 });
const amount = (value) =>
  value >= 10 ? WHOLE.format(value) : String(Number(value.toPrecision(2)));
const counted = (count, noun) => `${amount(count)} ${noun}${count === 1 ? "" : "s"}`;
const range = (length) => Array.from({ length }, (_, index) => index);

function titleOf(station) {
  const location = data.locations[station];
  return location ? `${data.names[station]} (${location})` : data.names[station];
}

function unpackSpeeds(packed) {
  return Array.from(
    atob(packed),
    (byte) => (byte.charCodeAt(0) === data.missingSpeed ? null : byte.charCodeAt(0)),
  );
}

/** The wall-clock time of a slot. UTC arithmetic keeps the reader's own time zone out of it. */
function timeAt(start, slot) {
  return new Date(Date.parse(`${start}Z`) + slot * data.stepMinutes * 60000)
    .toISOString()
    .slice(0, -1);
}

/** Plotly's columns for some points. A null breaks the line. */
const xy = (points) => ({ x: points.map((at) => at && at[0]), y: points.map((at) => at && at[1]) });
const lineLayer = (points, line) => ({ ...xy(points), mode: "lines", line, hoverinfo: "skip" });

const leftOut = (call) =>
  `To keep this file small, it is not included. In Python, nexica.plot.${call} draws it.`;

const reading = (speed) => (speed === null ? "no reading" : `${speed} ${data.speedUnit}`);
const scaleOf = (ramp) => ramp.map((color, index) => [index / (ramp.length - 1), color]);
const isNarrow = (plot) => plot.clientWidth < 560;

function axis(options = {}) {
  const title = options.title && { text: options.title, standoff: 8, font: { size: 12 } };
  return {
    fixedrange: true,
    automargin: true,
    zeroline: false,
    gridcolor: "#eceff2",
    ...options,
    title,
  };
}

function colorbar(title, options = {}) {
  return {
    title: { text: title, side: "right", font: { size: 12 } },
    thickness: 10,
    outlinewidth: 0,
    xpad: 8,
    ypad: 0,
    ...options,
  };
}

/** Draw a plot at its element's size, unless it is hidden. `events` are bound the first time. */
function draw(plot, traces, layout, events = {}) {
  if (!plot.clientWidth) return;
  const common = {
    width: plot.clientWidth,
    height: plot.clientHeight,
    margin: { l: 8, r: 8, t: 34, b: 8 },
    font: { family: FONT, size: 12, color: colors.muted },
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    hovermode: "closest",
    dragmode: false,
    hoverlabel: {
      bgcolor: colors.ink,
      bordercolor: colors.ink,
      align: "left",
      font: { family: FONT, size: 12, color: "#fff" },
    },
    legend: {
      orientation: "h",
      x: 0,
      y: 1,
      yanchor: "bottom",
      itemclick: false,
      itemdoubleclick: false,
    },
  };
  const config = { displayModeBar: false, showTips: false, typesetMath: false, doubleClick: false };
  if (!waiting.size) setTimeout(drawNext);
  document.body.setAttribute("aria-busy", "true");
  waiting.set(plot, () => {
    const isNew = !plot.data;
    Plotly.react(plot, traces, { ...common, ...layout }, config);
    if (isNew) Object.entries(events).forEach(([name, handle]) => plot.on(name, handle));
  });
}

// A choice redraws several plots. They take turns, nearest first, so that the page answers at once.
const waiting = new Map();

function drawNext() {
  const distance = (plot) => {
    const { top, bottom } = plot.getBoundingClientRect();
    return Math.abs((top + bottom - innerHeight) / 2);
  };
  const [plot] = [...waiting.keys()].sort((a, b) => distance(a) - distance(b));
  const drawIt = waiting.get(plot);
  waiting.delete(plot);
  if (waiting.size) setTimeout(drawNext);
  drawIt?.();
  if (!waiting.size) document.body.setAttribute("aria-busy", "false");
}
