// Draws the charts, keeps their time axes together, and fills in the followed deputy.

const AXIS = {
  gridcolor: "#edf0f4", linecolor: "#c9d1da", zeroline: false, automargin: true, exponentformat: "SI", minexponent: 4,
  title: { standoff: 8, font: { size: 12 } },
};
const TEMPLATE = {
  layout: {
    font: { family: getComputedStyle(document.body).fontFamily, size: 11, color: "#5b6877" },
    colorway: ["#2166c4", "#d98200", "#12937f", "#8250c8", "#cc2936", "#7b8794", "#3aa6d9", "#a3873a"],
    margin: { l: 56, r: 12, t: 34, b: 44 },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal" },
    xaxis: { ...AXIS, showline: true },
    yaxis: { ...AXIS, hoverformat: ".4~g" },
    annotationdefaults: { font: { size: 12 } },
  },
};
const CONFIG = {
  responsive: true, displaylogo: false, showTips: false, doubleClick: "reset", modeBarButtons: [["toImage"]],
};

const series = Object.fromEntries(Object.entries(DATA.followed?.series ?? {}).map(([k, v]) => [k, rowsOf(v)]));
const timed = [];

function followedValues(trace) {
  return series[trace.meta.series][DATA.followed.deputies.indexOf(following.deputy)];
}

function follow(div) {
  const places = div.data.flatMap((trace, k) => (trace.meta?.series ? [k] : []));
  if (!places.length) return;
  const traces = places.map((k) => div.data[k]);
  return Plotly.restyle(div, { y: traces.map(followedValues), name: traces.map(followedName) }, places);
}

function followedName(trace) {
  return (trace.meta.name ??= trace.name).replace("followed", `deputy ${following.deputy}`);
}

function zoomTogether(source) {
  const range = source.layout.xaxis.range;
  for (const div of timed) {
    if (String(div.layout.xaxis.range) !== String(range)) Plotly.relayout(div, { "xaxis.range": [...range] });
  }
}

// Plotly labels the digits between decades 2, 5, which reads as values; it does better with a plain format.
function tidyLogAxes(layout) {
  for (const axis of Object.values(layout)) if (axis?.type === "log") Object.assign(axis, { tickformat: ",.9~g", nticks: 6, ...axis });
}

async function draw(div, { data, layout }) {
  for (const trace of data) {
    if (trace.meta?.series) Object.assign(trace, { y: followedValues(trace), name: followedName(trace) });
    if (trace.meta?.names) trace.text = rowsOf(trace.z).map((row) => Array.from(row, (k) => trace.meta.names[k]));
  }
  tidyLogAxes(layout);
  await Plotly.newPlot(div, data, { ...layout, height: undefined, template: TEMPLATE }, CONFIG);
  following.listeners.push(() => follow(div));
  div.on("plotly_click", ({ points: [point] }) => following.choose(Math.round(point[point.data.meta?.picks])));
  if (layout.xaxis?.uirevision === "time") {
    timed.push(div);
    div.on("plotly_relayout", (change) => Object.keys(change).some((key) => key.startsWith("xaxis.")) && zoomTogether(div));
  }
}

(async () => {
  for (const [k, chart] of DATA.charts.entries()) {
    await new Promise((resolve) => setTimeout(resolve)); // the verdict is readable while the rest is drawn
    await draw(document.getElementById(`chart-${k}`), chart);
  }
  document.body.dataset.drawn = "true";
})();
