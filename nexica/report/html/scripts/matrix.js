// The links as a matrix, for stations that cannot be placed.

function drawMatrix(plot, { stations, scores, links }, chosen, onPick) {
  const rows = range(stations.length);
  const narrow = isNarrow(plot);
  const height = Math.max(stations.length * 16, 300) + 150;
  plot.style.height = `${Math.min(height, plot.clientWidth + 100)}px`;
  const cells = rows.flatMap((row) => rows.map((column) => [column, row]));
  const direct = cells.filter(([column, row]) => data.links[links[row][column]]?.direct);
  const names = stations.map((station) => escaped(data.names[station]));
  const traces = [
    {
      type: "heatmap",
      z: scores,
      xgap: 1,
      ygap: 1,
      colorscale: scaleOf(data.ramps.score),
      colorbar: colorbar("Score"),
      showscale: !narrow,
      hoverongaps: false,
      hovertext: names.map(
        (cause) => names.map((effect) => `<b>${cause}</b> slows<br><b>${effect}</b>`),
      ),
      hoverinfo: "text",
    },
    {
      ...xy(direct),
      mode: "markers",
      marker: {
        color: "#fff",
        size: narrow ? 3 : 6,
        line: { color: colors.ink, width: narrow ? 0 : 1 },
      },
      hoverinfo: "skip",
    },
  ];
  const ticks = {
    tickvals: rows,
    ticktext: stations.map((station) => escaped(clipped(data.names[station], narrow ? 15 : 22))),
    tickfont: { size: narrow ? 7 : 11 },
    gridcolor: colors.rule,
    ticks: "outside",
    tickcolor: "#fff",
  };
  const row = stations.indexOf(chosen);
  const outline = {
    type: "rect",
    xref: "paper",
    x0: 0,
    x1: 1,
    y0: row - 0.5,
    y1: row + 0.5,
    line: { color: colors.source, width: 1.5 },
  };
  const layout = {
    margin: { l: 8, r: 8, t: 8, b: 8 },
    showlegend: false,
    xaxis: axis({ ...ticks, title: "Effect", range: [-0.5, rows.length - 0.5], tickangle: -90 }),
    yaxis: axis({ ...ticks, title: "Cause", range: [rows.length - 0.5, -0.5] }),
    shapes: row < 0 ? [] : [outline],
  };
  draw(plot, traces, layout, {
    plotly_click: ({ points: [{ x, y }] }) => onPick(stations[y], links[y][x]),
  });
}
