// The charts of the evidence. Each draws one item of the data into a plot element.

const DAY_MS = 86400000;

function drawTiming(plot, profile) {
  const counts = data.weekdays.map(() => Array(24).fill(0));
  profile.hours.forEach(
    (hour, index) => (counts[Math.floor(hour / 24)][hour % 24] = profile.counts[index]),
  );
  const most = Math.max(...profile.counts, 1);
  const heatmap = {
    type: "heatmap",
    z: counts,
    x0: 0.5,
    dx: 1,
    y: data.weekdays,
    zmin: 0,
    zmax: most,
    xgap: 1,
    ygap: 2,
    colorscale: scaleOf(data.ramps.amount),
    colorbar: colorbar("", {
      thickness: 8,
      xpad: 4,
      len: 0.9,
      tickvals: [0, most],
      ticktext: ["0", amount(most)],
    }),
    hovertext: counts.map(
      (day, row) => day.map(
        (count, hour) => `${data.weekdays[row]} from ${hour}:00: ${counted(count, "cascade")}`,
      ),
    ),
    hoverinfo: "text",
  };
  draw(plot, [heatmap], {
    margin: { l: 8, r: 8, t: 6, b: 8 },
    xaxis: axis({
      title: "Hour of the day",
      tickvals: [0, 6, 12, 18, 24],
      showgrid: false,
      ticks: "",
    }),
    yaxis: axis({ autorange: "reversed", showgrid: false, ticks: "", ticksuffix: " " }),
  });
}

function drawCascade(plot, diagram) {
  const { start, stations, nAlong } = diagram;
  const speeds = unpackSpeeds(diagram.speeds);
  const nSlots = speeds.length / stations.length;
  const rows = range(stations.length);
  const narrow = isNarrow(plot);
  const rowHeight = plot.clientWidth < 800 ? 14 : 19;
  plot.style.height = `${Math.max(stations.length * rowHeight, 140) + (narrow ? 150 : 90)}px`;

  const points = (cells) =>
    xy(cells.map((cell) => cell && [timeAt(start, cell[0] + 0.5), cell[1]]));
  const marks = (name, cells, marker) => ({
    name,
    ...points(cells),
    mode: "markers",
    marker: { color: "#fff", line: { color: colors.ink, width: 1.3 }, ...marker },
    hoverinfo: "skip",
  });
  const z = rows.map((row) => speeds.slice(row * nSlots, (row + 1) * nSlots));
  const clock = range(nSlots).map((slot) => timeAt(start, slot).slice(11, 16));
  const hover = (row) => (speed, slot) =>
    `<b>${escaped(titleOf(stations[row]))}</b><br>${clock[slot]}: ${reading(speed)}`;
  const below = { orientation: "h", y: 0, yref: "container", yanchor: "bottom", ypad: 4 };
  const steps = {
    ...points(diagram.steps.flatMap((step) => [...step, null])),
    mode: "lines",
    hoverinfo: "skip",
    showlegend: false,
  };
  const traces = [
    {
      type: "heatmap",
      z,
      x: range(nSlots + 1).map((slot) => timeAt(start, slot)),
      y: rows,
      zmin: 0,
      zmax: data.topSpeed,
      colorscale: scaleOf(data.ramps.speed),
      colorbar: narrow ? colorbar(data.speedUnit, below) : colorbar(`Speed (${data.speedUnit})`),
      hovertext: z.map((speedsOfRow, row) => speedsOfRow.map(hover(row))),
      hoverinfo: "text",
    },
    // A pale edge keeps the lines in sight on the darkest cells.
    { ...steps, line: { color: "rgba(255,255,255,0.55)", width: 2.6 } },
    { ...steps, line: { color: colors.ink, width: 0.9 } },
    marks("Start", [diagram.root], { symbol: "star", size: 14 }),
    marks("Onset it caused", diagram.onsets, { size: 8 }),
    marks("Other onset", diagram.otherOnsets, {
      symbol: "x",
      size: 8,
      color: colors.ink,
      line: { color: "#fff", width: 0.8 },
    }),
  ];
  const label = (row) => {
    const [name, location] = [data.names[stations[row]], diagram.locations[row]];
    return narrow ? clipped(location || name, 15) : `${clipped(name, 24)}  ${location}`;
  };
  const divider = {
    type: "line",
    xref: "paper",
    x0: 0,
    x1: 1,
    y0: nAlong - 0.5,
    y1: nAlong - 0.5,
    line: { color: "#fff", width: 4 },
  };
  draw(plot, traces, {
    plot_bgcolor: colors.missing,
    showlegend: true,
    xaxis: axis({
      type: "date",
      range: [timeAt(start, 0), timeAt(start, nSlots)],
      tickformat: "%H:%M",
      nticks: narrow ? 5 : 12,
      tickangle: 0,
      showgrid: false,
      ticks: "outside",
    }),
    yaxis: axis({
      title: nAlong && !narrow ? "Direction of travel →" : "",
      range: [stations.length - 0.5, -0.5],
      tickvals: rows,
      ticktext: rows.map((row) => `${escaped(label(row))} `),
      tickfont: { size: 11 },
      showgrid: false,
      ticks: "",
    }),
    shapes: nAlong && nAlong < stations.length ? [divider] : [],
  });
}

function drawLink(plot, link) {
  const minutes = link.observed.map(
    (_, index) => Number(((index + 1) * data.stepMinutes).toFixed(2)),
  );
  const traces = [
    {
      name: "Observed",
      type: "bar",
      x: minutes,
      y: link.observed,
      marker: { color: colors.link },
      hovertemplate: "%{y} observed<extra></extra>",
    },
    {
      name: "Expected by chance",
      x: minutes,
      y: link.expected,
      mode: "lines+markers",
      line: { color: colors.ink, width: 1.5 },
      marker: { color: "#fff", size: 7, line: { color: colors.ink, width: 1.5 } },
      cliponaxis: false,
      hovertemplate: "%{y} expected<extra></extra>",
    },
  ];
  const [x0, x1] = [Math.max(link.window[0], 1) - 0.5, link.window[1] + 0.5]
    .map((lag) => lag * data.stepMinutes);
  draw(plot, traces, {
    shapes: [
      {
        type: "rect",
        layer: "below",
        x0,
        x1,
        yref: "paper",
        y0: 0,
        y1: 1,
        fillcolor: colors.usual,
        opacity: 0.22,
        line: { width: 0 },
      },
    ],
    bargap: 0.35,
    xaxis: axis({
      title: "Minutes after an onset at the cause",
      tickvals: minutes.length <= 12 ? minutes : undefined,
      showgrid: false,
      ticks: "outside",
      tickcolor: "#fff",
    }),
    yaxis: axis({ title: "Onsets at the effect", rangemode: "tozero", ticksuffix: " " }),
  });
}

function drawWeek(plot, week) {
  const [speeds, baseline] = [unpackSpeeds(week.speeds), unpackSpeeds(week.baseline)];
  const hovertemplate = `%{x|%a %H:%M}: %{y} ${data.speedUnit}<extra></extra>`;
  const series = { x0: week.start, dx: data.stepMinutes * 60000, mode: "lines", hovertemplate };
  const traces = [
    { ...series, name: data.baselineName, y: baseline, line: { color: colors.usual, width: 3 } },
    { ...series, name: "Speed", y: speeds, line: { color: colors.ink, width: 1 } },
    {
      name: "Onset",
      x: week.onsets.map((slot) => timeAt(week.start, slot)),
      y: week.onsets.map((slot) => speeds[slot]),
      mode: "markers",
      marker: { color: colors.source, size: 9, line: { color: "#fff", width: 1 } },
      hovertemplate,
    },
  ];
  draw(plot, traces, {
    xaxis: axis({
      type: "date",
      range: [week.start, timeAt(week.start, speeds.length)],
      tick0: week.start,
      dtick: DAY_MS,
      tickformat: isNarrow(plot) ? "%a" : "%a %-d %b",
      ticklabelmode: "period",
      tickangle: 0,
    }),
    yaxis: axis({ title: `Speed (${data.speedUnit})`, rangemode: "tozero", ticksuffix: " " }),
  });
}

function drawCoverage(plot, { start, percent }) {
  const bars = {
    type: "bar",
    x0: start,
    dx: DAY_MS,
    y: percent,
    marker: { color: colors.usual },
    hovertemplate: "%{x|%a %-d %b %Y}: %{y}%<extra></extra>",
  };
  draw(plot, [bars], {
    margin: { l: 8, r: 8, t: 14, b: 8 },
    bargap: percent.length * 5 > plot.clientWidth ? 0 : 0.2,
    xaxis: axis({
      type: "date",
      tickformat: percent.length > 366 ? "%b %Y" : "%-d %b",
      tickangle: 0,
      showgrid: false,
    }),
    yaxis: axis({ range: [0, 100], tickvals: [0, 50, 100], ticktext: ["0% ", "50% ", "100% "] }),
  });
}
