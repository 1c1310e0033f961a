// The replay of a traced run. neuropso/report/replay_html.py writes the data, and `show` draws one frame of it.
// Points come as flat lists, with one or two numbers each. Particles lie in the cube [-EDGE, EDGE], in which
// everything is drawn. The peaks and the best point come in the benchmark's units.

const EDGE = 50;
const MILLISECONDS_PER_FRAME = 250;

// The looks are those of the notebooks' figures, and differ in shape as well as in colour.
const CIRCLE = "M-3.5,0a3.5,3.5 0 1,0 7,0a3.5,3.5 0 1,0 -7,0";
const SQUARE = "M-3.2,-3.2h6.4v6.4h-6.4z";
const TRIANGLE = "M0,-4.5l4.5,8h-9z";
const DIAMOND = "M0,-4.5l4.5,4.5l-4.5,4.5l-4.5,-4.5z";
const CROSS = "M-2,-7h4v5h5v4h-5v5h-4v-5h-5v-4h5z";
const STAR = "M0,-9l2.1,6.1h6.5l-5.2,3.9l1.9,6.3l-5.3,-3.8l-5.3,3.8l1.9,-6.3l-5.2,-3.9h6.5z";
const LOOKS = {
  peak: { name: "true peak", d: STAR, fill: "#009e73" },
  tallest: { name: "tallest peak", d: STAR, fill: "#009e73", size: 1.7 },
  explorer: { name: "explorer", d: CIRCLE, fill: "#ffffff" },
  scout: { name: "scout", d: CIRCLE, fill: "#ffffff" },
  swarm: { name: "particle", d: CIRCLE, fill: "#ffffff" },
  species: { name: "particle", d: CIRCLE, fill: "#ffffff" },
  exploiter: { name: "exploiter", d: SQUARE, fill: "#d55e00" },
  racer: { name: "racer", d: SQUARE, fill: "#d55e00" },
  inactive: { name: "deactivated", d: TRIANGLE, fill: "#999999", size: 1.2 },
  prediction: { name: "predicted point", d: CROSS, fill: "#cc79a7" },
  best: { name: "best point so far", d: DIAMOND, fill: "#000000", size: 1.6, stroke: "#ffffff" },
};

// Ten bands of the colour map cividis, from low to high.
const BANDS = [
  [0, 34, 78], [18, 53, 112], [59, 73, 108], [87, 93, 109], [112, 113, 115],
  [138, 134, 120], [165, 156, 116], [195, 179, 105], [225, 204, 85], [254, 232, 56],
];

// ---------------------------------------------------------------- The data

const element = (id) => document.getElementById(id);

async function load() {
  const bytes = Uint8Array.from(atob(element("data").textContent), (letter) => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

const run = await load();
const frames = run.environments.flatMap((environment, t) =>
  environment.frames.map((frame) => ({ ...frame, environment: t, time: t * run.budget + frame.evaluations })),
);
const sizes = run.components.map((component) => component.variables.length);

let now = 0; // the frame on show
let chosen = sizes.includes(2) ? sizes.indexOf(2) : 0; // the component on show
let timer = null; // while the replay plays

function pointsOf(numbers) {
  const width = Math.min(sizes[chosen], 2);
  return Array.from({ length: numbers.length / width }, (_, i) => numbers.slice(i * width, (i + 1) * width));
}

function inCube(point) {
  return run.components[chosen].bounds.map((range, i) => scale(range, [-EDGE, EDGE])(point[i]));
}

function swarmsOf(frame, c = chosen) {
  return frame.swarms[c].map(([number, role, active, numbers]) => ({ number, role, active, numbers }));
}

const sceneryOf = (frame) => run.environments[frame.environment].scenery[chosen];
const largest = (numbers) => numbers.reduce((a, b) => Math.max(a, b), -Infinity);
const smallest = (numbers) => numbers.reduce((a, b) => Math.min(a, b), Infinity);

// ---------------------------------------------------------------- What just happened

const counted = (count, noun) =>
  `${count.toLocaleString("en")} ${noun}${count === 1 || noun.endsWith("s") ? "" : "s"}`;
const listed = (items) => new Intl.ListFormat("en").format(items.map(String));
const withRole = (swarms, role) => swarms.filter((swarm) => swarm.role === role);
const named = (swarms) => `exploiter${swarms.length > 1 ? "s" : ""} ${listed(swarms.map((swarm) => swarm.number))}`;
const earlierSelf = (swarm, before) => before.find((old) => old.number === swarm.number);

function thatMoved(swarms, before) {
  return swarms.filter((swarm) => {
    const old = earlierSelf(swarm, before);
    return old && String(old.numbers) !== String(swarm.numbers);
  });
}

// The rules move no particle. So a swarm that stands elsewhere afterwards has been replaced.
function afterTheRules(swarms, before) {
  const exploiters = withRole(swarms, "exploiter");
  const replaced = thatMoved(swarms, before);
  const born = exploiters.filter((swarm) => !earlierSelf(swarm, before));
  const handedOver = withRole(replaced, "exploiter");
  const removed = before.filter((old) => !earlierSelf(old, swarms));
  const deactivated = exploiters.filter((swarm) => !swarm.active && earlierSelf(swarm, before)?.active);
  const events = [];
  if (born.length) {
    events.push(`the explorer converged and became ${named(born)}`);
  } else if (handedOver.length) {
    events.push(`the explorer found a better point near ${named(handedOver)}, handed over its particles and restarted`);
  } else if (withRole(replaced, "explorer").length) {
    events.push("the explorer came close to an exploiter and restarted");
  }
  if (removed.length) events.push(`${named(removed)} had to be removed, by exclusion or for lack of room`);
  if (deactivated.length) events.push(`${named(deactivated)} converged and will be deactivated until the next change`);
  return events.join("; ") || "no rule applied to this component in this cycle";
}

function afterAnExtraStep(frame, previous) {
  const moved = thatMoved(swarmsOf(frame), swarmsOf(previous));
  if (moved.length) {
    const who = moved.every((swarm) => swarm.role === "exploiter") ? named(moved) : counted(moved.length, "subpopulation");
    const reasons = { progress: "this component improved most, so ", best: "as the best of this component, " };
    return `${reasons[frame.step] ?? ""}${who} took an extra step`;
  }
  const winner = sizes.findIndex((_, c) => thatMoved(swarmsOf(frame, c), swarmsOf(previous, c)).length);
  if (frame.step === "progress" && winner >= 0) {
    return `component ${winner} improved most, so its exploiters took an extra step`;
  }
  return "no subpopulation of this component moved visibly in this extra step";
}

function census(swarms) {
  const roles = [...new Set(swarms.map((swarm) => swarm.role))];
  const counts = roles.map((role) => counted(withRole(swarms, role).length, role));
  return swarms.length ? `, and this component has ${listed(counts)}` : "";
}

function whatHappened(frame, previous) {
  const swarms = swarmsOf(frame);
  const exploiters = withRole(swarms, "exploiter");
  const active = exploiters.filter((swarm) => swarm.active);
  switch (frame.step) {
    case "start":
      return `the variables were split into ${counted(sizes.length, "component")}, ` +
        `which took ${counted(frame.evaluations, "evaluation")}`;
    case "react":
      if (!exploiters.length) return `the environment changed${census(swarms)}`;
      return `the environment changed, and the reaction re-diversified ${counted(exploiters.length, "exploiter")}` +
        (withRole(swarms, "prediction").length ? " and gave each a predicted point" : "");
    case "step":
      if (frame.cycle === 0) return "the particles have just been placed, so their first step only evaluates them";
      return `the explorer${active.length ? ` and ${counted(active.length, "active exploiter")}` : ""} took a step`;
    case "rules":
      return afterTheRules(swarms, swarmsOf(previous));
    case "cycle":
      return `cycle ${frame.cycle} ended${census(swarms)}`;
    case "end":
      return `the environment ended${census(swarms)}`;
    default:
      return afterAnExtraStep(frame, previous);
  }
}

// ---------------------------------------------------------------- Drawing

function add(parent, tag, attributes, text = "") {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return parent.appendChild(node);
}

function mark(parent, kind, [x, y]) {
  const { d, fill, stroke = "#000000", size = 1 } = LOOKS[kind];
  const transform = `translate(${x},${y}) scale(${size})`;
  add(parent, "path", { d, fill, stroke, transform, "stroke-width": 0.8, class: kind });
}

const scale = ([low, high], [from, to]) => (value) => from + ((value - low) / (high - low || 1)) * (to - from);

function brief(number) {
  const notation = number && Math.abs(Math.log10(Math.abs(number))) > 4.5 ? "scientific" : "standard";
  return number.toLocaleString("en", { notation, maximumSignificantDigits: 4 }).toLowerCase();
}

function roundNumbers([low, high], leastStep = 0) {
  const rough = Math.max((high - low) / 5, leastStep) || 1;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step + 0);
}

// Empty the parent and draw two axes in it. Each has a `name` and a `range`, and may have `ticks` and a `format`.
function drawAxes(parent, box, horizontal, vertical) {
  const x = scale(horizontal.range, [box.left, box.right]);
  const y = scale(vertical.range, [box.bottom, box.top]);
  parent.replaceChildren();
  add(parent, "path", { d: `M${box.left},${box.top}H${box.right}V${box.bottom}H${box.left}z`, class: "frame" });
  for (const tick of horizontal.ticks ?? roundNumbers(horizontal.range)) {
    add(parent, "path", { d: `M${x(tick)},${box.bottom}v4`, class: "frame" });
    add(parent, "text", { x: x(tick), y: box.bottom + 13 }, brief(tick));
  }
  for (const tick of vertical.ticks ?? roundNumbers(vertical.range)) {
    add(parent, "path", { d: `M${box.left},${y(tick)}h-4`, class: "frame" });
    add(parent, "text", { x: box.left - 6, y: y(tick), class: "left" }, (vertical.format ?? brief)(tick));
  }
  add(parent, "text", { x: (box.left + box.right) / 2, y: box.bottom + 30 }, horizontal.name);
  add(parent, "text", { transform: `translate(8,${(box.top + box.bottom) / 2}) rotate(-90)` }, vertical.name);
  return { x, y };
}

// ---------------------------------------------------------------- The landscape

const LARGE = { left: 60, right: 410, top: 10, bottom: 360 };
const SMALL = { left: 60, right: 410, top: 10, bottom: 130 };
const across = scale([-EDGE, EDGE], [LARGE.left, LARGE.right]);
const upwards = scale([-EDGE, EDGE], [LARGE.bottom, LARGE.top]);

let drawnScenery = null;
let onScreen = null; // from a point of the cube to its place in the picture

// The value at a fractional index of a row of samples.
function between(values, at, start = 0, length = values.length) {
  const i = Math.max(0, Math.min(Math.floor(at), length - 2));
  return values[start + i] + (at - i) * (values[start + i + 1] - values[start + i]);
}

// Filled contours of a square grid of values, as the address of an image.
function contours(values, [low, high]) {
  const samples = Math.sqrt(values.length);
  const pixels = 500;
  const image = new ImageData(pixels, pixels);
  for (let row = 0; row < pixels; row++) {
    const y = (1 - row / (pixels - 1)) * (samples - 1);
    const line = Math.min(Math.floor(y), samples - 2);
    for (let column = 0; column < pixels; column++) {
      const x = (column / (pixels - 1)) * (samples - 1);
      const below = between(values, x, line * samples, samples);
      const above = between(values, x, (line + 1) * samples, samples);
      const share = (below + (y - line) * (above - below) - low) / (high - low || 1);
      const [red, green, blue] = BANDS[Math.max(0, Math.min(Math.floor(share * BANDS.length), BANDS.length - 1))];
      const at = 4 * (row * pixels + column);
      image.data[at] = red;
      image.data[at + 1] = green;
      image.data[at + 2] = blue;
      image.data[at + 3] = 255;
    }
  }
  const canvas = Object.assign(document.createElement("canvas"), { width: pixels, height: pixels });
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas.toDataURL();
}

function describeProjection(scenery, [low, high]) {
  const d = sizes[chosen];
  const words = [];
  if (d > 2) words.push(`Points are projected onto the first two of the component's ${d} variables.`);
  if (scenery.group === null) {
    words.push("The landscape is the slice of the whole function through this environment's best point.");
  } else if (d > 2) {
    words.push("The landscape is the highest of the slices through the peaks' centres.");
  } else {
    words.push(`The landscape is the sub-function of true group ${scenery.group}, which the algorithm never sees.`);
  }
  if (d > 1) words.push(`Lighter is higher, from ${brief(low)} or less up to ${brief(high)}.`);
  return words.join(" ");
}

function drawScenery(scenery) {
  const parent = element("scenery");
  const { variables, bounds } = run.components[chosen];
  const [first, second] = bounds.map((range, i) => ({ name: `variable ${variables[i]}`, range }));
  const known = scenery.values.filter((value) => value !== null).sort((a, b) => a - b);
  const values = scenery.values.map((value) => value ?? known[0] ?? 0); // a failed evaluation is drawn lowest
  const high = largest([...values, ...scenery.heights]);
  const low = (second ? known[Math.floor(known.length / 4)] : known[0]) ?? 0;
  if (second) {
    drawAxes(parent, LARGE, first, second);
    const side = LARGE.right - LARGE.left;
    add(parent, "image", { href: contours(values, [low, high]), x: LARGE.left, y: LARGE.top, width: side, height: side });
    onScreen = ([x, y]) => [across(x), upwards(y)];
  } else {
    const margin = 0.08 * (high - low);
    const { y } = drawAxes(parent, LARGE, first, { name: "value", range: [low - margin, high + margin] });
    const index = scale([-EDGE, EDGE], [0, values.length - 1]);
    const place = scale([0, values.length - 1], [LARGE.left, LARGE.right]);
    add(parent, "polyline", { points: values.map((value, i) => [place(i), y(value)]).join(" "), class: "line" });
    onScreen = ([x], height = between(values, index(x))) => [across(x), y(height)];
  }
  const tallest = largest(scenery.heights);
  pointsOf(scenery.peaks).forEach((peak, i) => {
    mark(parent, scenery.heights[i] === tallest ? "tallest" : "peak", onScreen(inCube(peak), scenery.heights[i]));
  });
  element("projection").textContent = describeProjection(scenery, [low, high]);
  drawnScenery = scenery;
}

function drawParticles(frame) {
  const parent = element("particles");
  const swarms = swarmsOf(frame);
  const placesOf = (numbers) => pointsOf(numbers).map((point) => onScreen(point));
  parent.replaceChildren();
  if (frame.best) {
    const piece = run.components[chosen].variables.map((variable) => frame.best[variable]);
    mark(parent, "best", onScreen(inCube(piece)));
  }
  for (const swarm of swarms) {
    const places = placesOf(swarm.numbers);
    if (swarm.role === "prediction") {
      const [exploiter] = placesOf(earlierSelf(swarm, swarms).numbers);
      add(parent, "path", { d: `M${exploiter}L${places[0]}`, class: "guess" });
    }
    for (const place of places) mark(parent, swarm.active ? swarm.role : "inactive", place);
  }
  for (const swarm of withRole(swarms, "exploiter")) {
    const [[x, y]] = placesOf(swarm.numbers);
    add(parent, "text", { x: x + 11, y: Math.max(y - 12, LARGE.top), class: "number" }, swarm.number);
  }
}

function drawLegend() {
  const kinds = new Set(["best"]);
  if (run.environments.at(-1).scenery.some((scenery) => scenery.heights.length)) kinds.add("peak").add("tallest");
  for (const frame of frames) {
    for (const [, role, active] of frame.swarms.flat()) kinds.add(active ? role : "inactive");
  }
  for (const kind of Object.keys(LOOKS).filter((kind) => kinds.has(kind))) {
    const item = element("legend").appendChild(document.createElement("li"));
    mark(add(item, "svg", { viewBox: "-12 -13 24 24" }), kind, [0, 0]);
    item.append(LOOKS[kind].name);
  }
}

// ---------------------------------------------------------------- The error curve and the evaluations

// Returns a function that moves the cursor to a frame.
function drawCurve() {
  const parent = element("curve");
  const checkpoints = run.curve.evaluations
    .map((time, i) => [time / run.budget, run.curve.errors[i]])
    .filter(([, error]) => error !== null);
  const isLogarithmic = checkpoints.every(([, error]) => error > 0);
  const levels = checkpoints.map(([, error]) => (isLogarithmic ? Math.log10(error) : error));
  const vertical = { name: "current error", range: [smallest(levels), largest(levels)] };
  if (isLogarithmic) {
    vertical.range = [Math.floor(vertical.range[0]), Math.ceil(vertical.range[1])];
    vertical.ticks = roundNumbers(vertical.range, 1);
    vertical.format = (power) => (Math.abs(power) < 3 ? brief(10 ** power) : `1e${power}`);
  }
  const range = [0, run.environments.length];
  const horizontal = { name: "time, in environments", range, ticks: roundNumbers(range, 1) };
  const { x, y } = drawAxes(parent, SMALL, horizontal, vertical);
  add(parent, "polyline", { points: checkpoints.map(([time], i) => [x(time), y(levels[i])]).join(" "), class: "line" });
  const cursor = add(parent, "path", { class: "cursor" });
  return (frame) => cursor.setAttribute("d", `M${x(frame.time / run.budget)},${SMALL.top}V${SMALL.bottom}`);
}

const mostSpent = largest(frames.map((frame) => largest(frame.spent)));

function drawSpending(frame) {
  const parent = element("spending");
  const ticks = roundNumbers([0, sizes.length - 1], 1);
  const horizontal = { name: "component", range: [-0.5, sizes.length - 0.5], ticks };
  const range = [0, mostSpent || 1];
  const format = (count) => count.toLocaleString("en", { notation: "compact" });
  const vertical = { name: "evaluations", range, ticks: roundNumbers(range, 1), format };
  const { x, y } = drawAxes(parent, SMALL, horizontal, vertical);
  frame.spent.forEach((count, c) => {
    const d = `M${x(c - 0.4)},${y(0)}V${y(count)}H${x(c + 0.4)}V${y(0)}z`;
    add(parent, "path", { d, class: c === chosen ? "bar chosen" : "bar" });
  });
  element("spent").textContent = mostSpent
    ? `Component ${chosen} has had ${counted(frame.spent[chosen], "evaluation")} in this environment. ` +
      "Click a bar to pick another."
    : "This algorithm evaluates whole points, so no evaluation belongs to one component.";
}

// ---------------------------------------------------------------- Showing a frame

const moveCursor = drawCurve();
const steps = element(run.followsAlgorithm2 ? "algorithm-2" : "outer-loop");

function show(index, component = chosen) {
  now = Math.max(0, Math.min(index, frames.length - 1));
  chosen = Math.max(0, Math.min(component, sizes.length - 1));
  const frame = frames[now];
  element("slider").value = now;
  element("component").value = chosen;
  element("clock").textContent =
    `Environment ${frame.environment}, cycle ${frame.cycle}. ` +
    `${frame.evaluations.toLocaleString("en")} of ${counted(run.budget, "evaluation")} spent.` +
    (frame.error === null ? "" : ` Current error ${brief(frame.error)}.`);
  const words = whatHappened(frame, frames[now - 1]);
  element("sentence").textContent = `${words[0].toUpperCase()}${words.slice(1)}.`;
  for (const line of steps.querySelectorAll("li")) {
    line.ariaCurrent = line.dataset.steps.split(" ").includes(frame.step) ? "step" : null;
  }
  if (sceneryOf(frame) !== drawnScenery) drawScenery(sceneryOf(frame));
  drawParticles(frame);
  drawSpending(frame);
  moveCursor(frame);
}

// ---------------------------------------------------------------- The controls

function pause() {
  clearInterval(timer);
  timer = null;
  element("play").textContent = "Play";
}

function playOrPause() {
  if (timer !== null) return pause();
  if (now === frames.length - 1) show(0);
  timer = setInterval(() => (now < frames.length - 1 ? show(now + 1) : pause()), MILLISECONDS_PER_FRAME);
  element("play").textContent = "Pause";
}

function jump(index) {
  pause();
  show(index);
}

// The first frame that passes the test, or else the last of all.
const firstThat = (test) => (frames.some(test) ? frames.findIndex(test) : frames.length - 1);
const startOf = (environment) => firstThat((frame) => frame.environment >= environment);
const toNextChange = () => jump(startOf(frames[now].environment + 1));
const toLastChange = () => jump(startOf(frames[Math.max(now - 1, 0)].environment));

// How far along the horizontal axis of a small picture the click was, from 0 to 1.
function shareOfTheAxis(click) {
  const point = new DOMPoint(click.clientX, click.clientY).matrixTransform(click.currentTarget.getScreenCTM().inverse());
  return scale([SMALL.left, SMALL.right], [0, 1])(point.x);
}

function onKey(event) {
  const actions = {
    ArrowLeft: event.shiftKey ? toLastChange : () => jump(now - 1),
    ArrowRight: event.shiftKey ? toNextChange : () => jump(now + 1),
    ArrowUp: () => show(now, chosen - 1),
    ArrowDown: () => show(now, chosen + 1),
    " ": playOrPause,
  };
  const pressesAControl = event.key === " " && event.target.matches("button, select");
  if (event.key in actions && !pressesAControl && !(event.altKey || event.ctrlKey || event.metaKey)) {
    event.preventDefault();
    actions[event.key]();
  }
}

function connectControls() {
  sizes.forEach((d, c) => element("component").add(new Option(`${c}, of ${counted(d, "variable")}`, c)));
  element("component").onchange = (event) => show(now, Number(event.target.value));
  element("slider").max = frames.length - 1;
  element("slider").oninput = (event) => jump(Number(event.target.value));
  element("play").onclick = playOrPause;
  element("back").onclick = () => jump(now - 1);
  element("forward").onclick = () => jump(now + 1);
  element("previous-environment").onclick = toLastChange;
  element("next-environment").onclick = toNextChange;
  element("curve").onclick = (click) => {
    const time = shareOfTheAxis(click) * run.budget * run.environments.length;
    jump(firstThat((frame) => frame.time >= time));
  };
  element("spending").onclick = (click) => show(now, Math.floor(shareOfTheAxis(click) * sizes.length));
  document.onkeydown = onKey;
}

// ---------------------------------------------------------------- Fitting in

// In JupyterLab and in the book, the page around the frame has a theme of its own. Elsewhere the system's applies.
function followTheTheme() {
  const host = window.frameElement?.ownerDocument;
  const system = matchMedia("(prefers-color-scheme: dark)");
  const update = () => {
    const ofJupyter = { true: "light", false: "dark" }[host?.body.dataset.jpThemeLight];
    const ofTheBook = host?.documentElement.dataset.theme;
    document.documentElement.dataset.theme = ofJupyter ?? ofTheBook ?? (system.matches ? "dark" : "light");
  };
  system.onchange = update;
  for (const node of host ? [host.documentElement, host.body] : []) {
    new MutationObserver(update).observe(node, { attributes: true });
  }
  update();
}

function fitTheFrame() {
  const fit = () => (window.frameElement.style.height = `${document.body.offsetHeight + 2}px`);
  if (window.frameElement) new ResizeObserver(fit).observe(document.body);
}

followTheTheme();
fitTheFrame();
steps.hidden = false;
drawLegend();
connectControls();
show(0);
