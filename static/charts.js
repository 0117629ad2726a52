// Draws each `[data-chart]` with uPlot, which is fetched only by pages that have one.

import { DAY, DAY_OF_YEAR, MONTH, showNumber } from "./local.js";

const COLOURS = ["link", "sale", "good", "violet", "dim", "bad"];
const HEIGHT = 240;
const LONGEST_DAY = 25 * 3600; // seconds

let library;

function loadLibrary() {
  const url = (name) => new URL(`vendor/${name}`, import.meta.url);
  const add = (tag, properties) => new Promise((onload) => {
    document.head.append(Object.assign(document.createElement(tag), properties, { onload }));
  });
  library ??= Promise.all([
    add("link", { rel: "stylesheet", href: url("uPlot.min.css") }),
    add("script", { src: url("uPlot.iife.min.js") }),
  ]);
  return library;
}

// uPlot asks at every drawing, so a chart follows the theme.
const themed = (name) => () => getComputedStyle(document.body).getPropertyValue(`--${name}`);
const figure = (_, value) => (value == null ? "–" : showNumber(value));
const figures = (plot, values) => values.map((value) => figure(plot, value));

function seriesOptions({ label, shape }, place) {
  const colour = themed(COLOURS[place % COLOURS.length]);
  const paths = { steps: uPlot.paths.stepped({ align: 1 }), points: () => null }[shape];
  const points = shape === "points" ? { show: true, size: 9, fill: colour } : {};
  return { label, value: figure, stroke: colour, width: 2, spanGaps: true, points, ...(paths && { paths }) };
}

async function draw(element) {
  const { unit, xLabel, fromZero, series, data } = JSON.parse(element.dataset.chart);
  delete element.dataset.chart;
  await loadLibrary();
  const size = () => ({ width: element.clientWidth - 26, height: HEIGHT });
  const faint = { stroke: themed("faint"), width: 1 };
  const axis = { grid: faint, ticks: faint, stroke: themed("dim") };
  const newDay = data[0].at(-1) - data[0][0] > LONGEST_DAY ? `\n${DAY_OF_YEAR}` : null;
  const dates = [[86400 * 28, MONTH], [86400, DAY_OF_YEAR], [60, "{HH}:{mm}", newDay], [1, "{HH}:{mm}:{ss}"]];
  const stamps = dates.map(([seconds, format, atNewDay = null]) => [seconds, format, null, null, atNewDay, null, null, null, 1]);
  const plot = new uPlot({
    ...size(),
    tzDate: (seconds) => uPlot.tzDate(new Date(seconds * 1000), "Europe/Skopje"),
    scales: { x: { time: !xLabel }, y: { range: (_, low, high) => uPlot.rangeNum(fromZero ? Math.min(low, 0) : low, high, 0.1, true) } },
    axes: [
      xLabel ? { ...axis, label: xLabel, values: figures } : { ...axis, space: 90, values: stamps },
      { ...axis, label: unit, values: figures },
    ],
    series: [xLabel ? { label: xLabel, value: figure } : { value: `${DAY} {HH}:{mm}`, label: document.body.dataset.time }, ...series.map(seriesOptions)],
  }, data, element);
  new ResizeObserver(() => plot.setSize(size())).observe(element);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => plot.redraw());
}

const drawAll = () => document.querySelectorAll("[data-chart]").forEach(draw);
drawAll();
document.addEventListener("htmx:afterSettle", drawAll);
