// Speed contours: time of day across, and the road upward in the direction of travel.

const GAP_ROW = -1;
const ROW_LABEL_PIXELS = 14;
const TIME_LABEL_PIXELS = 50;
const N_RANKS_LABELLED = 20;
const CONTOUR_MARGIN = { t: 6, r: 18, b: 24 };

const clockAt = (minutes) =>
  [minutes / 60, minutes % 60].map((part) => String(Math.floor(part)).padStart(2, "0")).join(":");

/** Name as many rows as fit: the top places first, then the two ends, then the rest. */
function rowTicks({ rows }, middles, height, narrow) {
  const rankAt = (row) => places.rankOf(rows[row]) ?? Infinity;
  const isTop = (row) => rankAt(row) <= N_RANKS_LABELLED;
  const stations = range(rows.length).filter((row) => rows[row] !== GAP_ROW);
  const top = stations.filter(isTop).sort((a, b) => rankAt(a) - rankAt(b));
  const shown = [];
  for (const row of [...top, 0, rows.length - 1, ...stations]) {
    const apart = (other) => Math.abs(middles[row] - middles[other]) * height >= ROW_LABEL_PIXELS;
    if (shown.every(apart)) shown.push(row);
  }
  const label = (row) => {
    const full = data.names[rows[row]];
    const name = narrow ? clipped(full.replace(/^station /, ""), 11) : clipped(full, 22);
    const words = escaped([name, narrow ? "" : data.postmiles[rows[row]]].join("  ").trim());
    return isTop(row) ? `<b>#${rankAt(row)}: ${words}</b>` : words;
  };
  return { tickvals: shown.map((row) => middles[row]), ticktext: shown.map(label) };
}

function markLayers({ rows, edges }, middles, { heads, incidents, closures }) {
  const hover = (name, marks, heightOf, marker) => ({
    name,
    ...xy(marks.map(([row, start, end]) => [(start + end) / 2, heightOf(row)])),
    mode: "markers",
    marker,
    hovertext: marks.map(([row, , , text]) => `<b>${escaped(titleOf(rows[row]))}</b><br>${escaped(text)}`),
    hoverinfo: "text",
  });
  // A head is ruled along the downstream edge of its row, where it hides none of the queue.
  const front = (row) => edges[row + 1];
  const rules = heads.flatMap(([row, start, end]) => [[start, front(row)], [end, front(row)], null]);
  const boxes = closures.flatMap(([row, start, end]) => [
    [start, edges[row]], [end, edges[row]], [end, front(row)], [start, front(row)],
    [start, edges[row]], null,
  ]);
  const hatching = { shape: "/", bgcolor: "#fff", fgcolor: colors.ink, size: 5, solidity: 0.35 };
  return [
    { ...lineLayer(boxes, { color: colors.ink, width: 0.6 }), fill: "toself", fillpattern: hatching },
    lineLayer(rules, { color: "#fff", width: 4 }),
    lineLayer(rules, { color: colors.link, width: 2.4 }),
    hover("heads", heads, front, { opacity: 0 }),
    hover("closures", closures, (row) => middles[row], { opacity: 0 }),
    hover("incidents", incidents, (row) => middles[row], {
      symbol: "diamond",
      size: 9,
      color: "#fff",
      line: { color: colors.ink, width: 1.5 },
    }),
  ];
}

function drawContour(plot, corridor, contour) {
  const { rows, edges, gapLabels } = corridor;
  const speeds = unpackSpeeds(contour.speeds);
  const nSlots = speeds.length / rows.length;
  const minutes = range(nSlots + 1).map((slot) => contour.firstMinute + slot * contour.stepMinutes);
  const middles = rows.map((_, row) => (edges[row] + edges[row + 1]) / 2);
  const z = rows.map((_, row) => speeds.slice(row * nSlots, (row + 1) * nSlots));
  const clocks = minutes.map(clockAt);
  const hoverOf = (station, row) => {
    const title = station === GAP_ROW ? "" : `<b>${escaped(titleOf(station))}</b><br>`;
    return z[row].map((speed, slot) => `${title}${clocks[slot]}: ${reading(speed)}`);
  };
  const heatmap = {
    type: "heatmap",
    z,
    x: minutes,
    y: edges,
    zmin: 0,
    zmax: data.topSpeed,
    colorscale: scaleOf(data.ramps.speed),
    showscale: false,
    hovertext: rows.map(hoverOf),
    hoverinfo: "text",
  };
  const narrow = isNarrow(plot);
  const hours = (minutes.at(-1) - minutes[0]) / 60;
  const left = narrow ? 104 : 200;
  const hourPixels = (plot.clientWidth - left) / hours;
  const every = 60 * ([1, 2, 3, 6].find((step) => step * hourPixels >= TIME_LABEL_PIXELS) ?? 6);
  const ticks = range(25).map((hour) => 60 * hour).filter((minute) => minute % every === 0);
  const gaps = range(rows.length).filter((row) => rows[row] === GAP_ROW);
  const height = plot.clientHeight - CONTOUR_MARGIN.t - CONTOUR_MARGIN.b;
  draw(plot, [heatmap, ...markLayers(corridor, middles, contour)], {
    margin: { ...CONTOUR_MARGIN, l: left },
    plot_bgcolor: colors.missing,
    showlegend: false,
    hoverdistance: 6,
    xaxis: axis({
      range: [minutes[0], minutes.at(-1)],
      tickvals: ticks,
      ticktext: ticks.map(clockAt),
      tickangle: 0,
      tickfont: { size: 11 },
      ticks: "outside",
      ticklen: 3,
      showgrid: false,
    }),
    yaxis: axis({
      range: [0, 1 + 2 / height], // room for a head in the last row
      ...rowTicks(corridor, middles, height, narrow),
      tickfont: { size: narrow ? 10 : 11 },
      ticks: "outside",
      ticklen: 3,
      showgrid: false,
    }),
    annotations: gaps.map((row, index) => ({
      xref: "paper",
      x: 0.5,
      y: middles[row],
      text: gapLabels[index],
      showarrow: false,
      font: { size: 10, color: colors.blind },
    })),
  });
}

/** The contours of one corridor by day, out of those of all, whose keys are "corridor day". */
const contoursOf = (all, index) =>
  Object.fromEntries(
    Object.entries(all)
      .filter(([key]) => key.startsWith(`${index} `))
      .map(([key, contour]) => [key.split(" ")[1], contour]),
  );

/** Show a corridor on a day, or on another if it lacks that one. */
function showContour(index, wanted) {
  const corridor = data.corridors[index];
  const [typical, days] = [data.typicalDays, data.days].map((all) => contoursOf(all, index));
  const contours = { ...typical, ...days };
  const day = [wanted, ...Object.keys(typical), ...Object.keys(days)].find((one) => one in contours);
  const options = (group) =>
    Object.entries(group).map(
      ([key, { title, delay }]) =>
        [key, delay ? `${title}: ${amount(delay)} ${data.delayUnit}` : title],
    );
  byId("corridor-choice").value = index;
  offer("day", { Typical: options(typical), "One day, with its delay": options(days) }, day);
  const contour = contours[day];
  const subject = `${corridor.name}. ${contour ? `${contour.title}.` : leftOut("contour")}`;
  if (!introduce("contour", subject, contour)) return;
  byId("contour-order").textContent = corridor.isOrdered
    ? "Traffic drives up the picture, so a queue hangs down from its head."
    : "No road is known to join these stations, so they keep the order of the data.";
  byId("contour-days").hidden = Object.keys(days).length >= Object.values(typical)[0]?.nDays;
  byId("contour").style.setProperty("--rows", corridor.rows.length);
  drawContour(byId("contour"), corridor, contour);
}
