// Draws one panel of the cells that diagram.py has packed.
const { axes: [x, y], states, panels } = JSON.parse(
  document.getElementById("diagram-data").textContent,
);
const figure = document.getElementById("diagram");
const [form, plot, tip] = ["form", ".plot", ".tip"].map((part) => figure.querySelector(part));
const FREQUENCIES = {
  f_PL_GHz: "Locked frequency",
  f1_AS_GHz: "AS, oscillator 1",
  f2_AS_GHz: "AS, oscillator 2",
  f_solo_GHz: "Solo frequency",
};
const MOST_TICKED_VALUES = 5;
const CONFIG = {
  responsive: true,
  displaylogo: false,
  modeBarButtons: [["zoom2d", "pan2d", "autoScale2d"]],
};
let cells; // the columns of the panel on show

async function unpack(base64) {
  const text = atob(base64);
  const packed = new Uint8Array(text.length).map((_, n) => text.charCodeAt(n));
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const count = planes.length / 4;
  const bytes = new Uint8Array(planes.length);
  for (let plane = 0; plane < 4; plane++) {
    for (let n = 0; n < count; n++) bytes[4 * n + plane] = planes[plane * count + n];
  }
  return new Float32Array(bytes.buffer);
}

// Each cell reaches halfway to its neighbours. Plotly cannot tell a lone cell's size by itself.
function edges({ values }) {
  const floor = values[0] > 0 ? 0 : -Infinity;
  const gaps = values.slice(1).map((value, n) => value - values[n]);
  const rim = (gaps.length ? Math.min(...gaps) : 1) / 2;
  const middles = gaps.map((gap, n) => values[n] + gap / 2);
  return [Math.max(values[0] - rim, floor), ...middles, values.at(-1) + rim];
}

// A lone oscillator's diagram may have only one axis. The other then has no label.
function axis({ label, values }) {
  const ticks = values.length <= MOST_TICKED_VALUES ? { tickvals: values } : {};
  const frame = { showline: true, mirror: true, showgrid: false, zeroline: false };
  return { title: { text: label }, visible: Boolean(label), ticks: "outside", automargin: true, ...frame, ...ticks };
}

// Without a long end at which the model does not apply, or in which all is at rest.
function fitted(state) {
  const width = x.values.length;
  const isIdle = (cell) => ["outside", "S", "P", "AP", "tilted"].includes(states[cell]?.name);
  const busy = x.values.map((_, column) => y.values.some((_, row) => !isIdle(state[row * width + column])));
  const [first, last, ends] = [busy.indexOf(true), busy.lastIndexOf(true), edges(x)];
  const margin = Math.max(2, Math.round(0.08 * (last - first)));
  return first < 0 ? [ends[0], ends[width]] : [ends[Math.max(first - margin, 0)], ends[Math.min(last + 1 + margin, width)]];
}

function chosen() {
  const { model, connection, cut = "" } = Object.fromEntries(new FormData(form));
  return panels.find((panel) => panel.model === model && panel.connection === connection && panel.cut === cut);
}

async function draw() {
  const panel = chosen();
  const columns = {};
  for (const [name, packed] of Object.entries(panel.columns)) columns[name] = await unpack(packed);
  if (panel !== chosen()) return; // A later choice has overtaken this one.
  cells = columns;
  hideTip();
  const width = x.values.length;
  const heatmap = {
    type: "heatmap",
    x: edges(x),
    y: edges(y),
    z: y.values.map((_, row) => cells.state.subarray(row * width, (row + 1) * width)),
    zmin: -0.5,
    zmax: states.length - 0.5,
    colorscale: states.flatMap(({ colour }, n) => [n, n + 1].map((end) => [end / states.length, colour])),
    showscale: false,
    hoverinfo: "none", // Plotly's labels would need a text for every cell in advance.
  };
  const { fontFamily, color } = getComputedStyle(figure);
  const layout = {
    xaxis: { ...axis(x), range: fitted(cells.state) },
    yaxis: axis(y),
    font: { family: fontFamily, size: 13, color },
    margin: { l: 50, r: 8, t: 30, b: 45 },
    uirevision: panel.connection, // The zoom stays from model to model.
  };
  await Plotly.react(plot, [heatmap], layout, CONFIG);
  figure.dataset.shown = [panel.model, panel.connection, panel.cut].filter(Boolean).join(", ");
}

function place({ label, values }, index) {
  const [name, unit = ""] = label.split(/ \(|\)/);
  return [name, `${values[index]} ${unit}`.trim()];
}

function describe(row, column) {
  const cell = row * x.values.length + column;
  const turning = Object.entries(FREQUENCIES).filter(([name]) => !Number.isNaN(cells[name][cell]));
  return [
    ...[place(x, column), place(y, row)].filter(([name]) => name),
    ["State", states[cells.state[cell]].name],
    ...turning.map(([name, label]) => [label, `${cells[name][cell].toPrecision(5)} GHz`]),
    ["Unresolved runs", cells.unresolved_runs[cell]],
  ];
}

function showTip({ points, event }) {
  const element = (tag, textContent) => Object.assign(document.createElement(tag), { textContent });
  const lines = describe(...points[0].pointNumber);
  tip.replaceChildren(...lines.flatMap(([label, value]) => [element("dt", label), element("dd", value)]));
  tip.hidden = false;
  const beside = (at, size, room) => Math.max(0, at + 14 + size < room ? at + 14 : at - 14 - size);
  const { clientWidth, clientHeight } = document.documentElement;
  tip.style.left = `${beside(event.clientX, tip.offsetWidth, clientWidth)}px`;
  tip.style.top = `${beside(event.clientY, tip.offsetHeight, clientHeight)}px`;
}

function hideTip() {
  tip.hidden = true;
}

form.addEventListener("change", draw);
addEventListener("scroll", hideTip);
await Plotly.newPlot(plot, [], {}, CONFIG);
plot.on("plotly_hover", showTip);
plot.on("plotly_click", showTip); // for touch screens
plot.on("plotly_unhover", hideTip);
await draw();
