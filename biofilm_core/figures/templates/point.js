// The panel of one point: its replicates, and one run's animation, reason and time series.
const PANEL_WIDTH = 500;
const FLAG_TEXTS = {
  reached_end: "A run touched a closed end.",
  reached_size_limit: "A run stopped early, at the size limit.",
  missing: "Runs are missing.",
  survival_trivial: "At β = 1 some cells behind ridges survive any shear.",
};
let player, shownPoint;

async function unpack(text) {
  const packed = Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  let at = bytes.indexOf(0);
  const runs = JSON.parse(new TextDecoder().decode(bytes.subarray(0, at++)));
  for (const run of runs) {
    run.frames = run.frames.map(([step, y, x, stride, rows, columns]) => (
      { step, y, x, stride, rows, columns, pixels: bytes.subarray(at, at += rows * columns) }
    ));
  }
  return runs;
}

// One window and one colour scale for all frames of a point, so that they can be compared.
function viewOf(runs, fromAbove) {
  const living = (frame) => frame.pixels.some((pixel) => pixel >= (fromAbove ? 1 : 2));
  const frames = runs.flatMap((run) => run.frames).filter(living);
  if (!frames.length) return { fromAbove, x: 0, y: 0, width: 100, height: 12, thickest: 1 };
  const x = least(frames.map((f) => f.x)), y = least(frames.map((f) => f.y));
  const width = most(frames.map((f) => f.x + f.columns * f.stride)) - x;
  const height = Math.max(most(frames.map((f) => f.y + f.rows * f.stride)) - y, width / 25);
  return { fromAbove, x, y, width, height, thickest: most(frames.map((f) => most(f.pixels))) };
}

function drawFrame(canvas, frame, view, width) {
  const zoom = Math.min(width / view.width, 0.55 * width / view.height), height = Math.ceil(zoom * view.height);
  const context = pen(canvas, Math.ceil(zoom * view.width), height);
  context.fillStyle = view.fromAbove ? "#dddddd" : data.tiles[1];
  context.fillRect(0, view.fromAbove ? 0 : height - zoom, width, height);
  const picture = element("canvas", { width: frame.columns, height: frame.rows }), dots = picture.getContext("2d");
  frame.pixels.forEach((pixel, index) => {
    if (!pixel) return;
    dots.fillStyle = view.fromAbove ? scaled(pixel / view.thickest) : data.tiles[pixel];
    dots.fillRect(index % frame.columns, frame.rows - 1 - Math.floor(index / frame.columns), 1, 1);
  });
  const size = zoom * frame.stride;
  context.imageSmoothingEnabled = size < 1;
  const top = height - zoom * (frame.y - view.y) - size * frame.rows;
  context.drawImage(picture, zoom * (frame.x - view.x), top, size * frame.columns, size * frame.rows);
}

function unitsOf(point) {
  const tile = data.facts.tile_um?.[point], step = data.facts.step_h?.[point];
  const hours = data.nominal === false ? "h" : "nominal h";
  return { tile: tile ?? 1, length: tile ? "µm" : "tiles", step: step ?? 1, time: step ? hours : "step" };
}

function animation(run, view, units) {
  if (!run.frames.length) {
    return element("p", { className: "small" }, `No picture here; see: biofilm movie ${run.run_id}`);
  }
  const canvas = element("canvas", { id: "animation" }), caption = element("span", { id: "frame" });
  const slider = element("input", { type: "range", min: 0, max: run.frames.length - 1, value: 0, ariaLabel: "time" });
  const button = element("button", {}, "pause");
  const draw = () => {
    const frame = run.frames[slider.value];
    drawFrame(canvas, frame, view, PANEL_WIDTH);
    caption.textContent = ` step ${frame.step}` + (units.time === "step" ? "" : `, ${short(frame.step * units.step)} h`);
  };
  const play = (on) => {
    clearInterval(player);
    button.textContent = on ? "pause" : "play";
    if (on) player = setInterval(() => { slider.value = (+slider.value + 1) % run.frames.length; draw(); }, 350);
  };
  slider.oninput = () => { play(false); draw(); };
  button.onclick = () => play(button.textContent === "play");
  draw();
  play(run.frames.length > 1);
  const how = view.fromAbove ? `From above; yellow is ${short(view.thickest * units.tile)} ${units.length} thick` : "From the side";
  const note = `${how}. ${short(view.width * units.tile)} ${units.length} long; flow →`;
  const tools = run.frames.length > 1 ? [button, slider] : [];
  return element("div", {}, canvas, element("div", { className: "small" }, note), element("div", {}, ...tools, caption));
}

function course(name, runs, chosen, units) {
  const [label, unit] = data.courses[name], factor = unit === "tiles" ? units.tile : 1;
  const canvas = element("canvas", { className: "course" }), width = PANEL_WIDTH / 2 - 4, height = 130;
  const context = pen(canvas, width, height), known = runs.filter((run) => run.courses);
  const top = most(known.map((run) => most(run.courses[name]))) || 1;
  const end = most(known.map((run) => run.last_step)) || 1;
  const left = 46, right = width - 12, upper = 20, lower = height - 20;
  context.strokeStyle = "#999";
  context.strokeRect(left, upper, right - left, lower - upper);
  for (const run of [...known.filter((other) => other !== chosen), chosen].filter((one) => one.courses)) {
    Object.assign(context, run === chosen ? { strokeStyle: "#222", lineWidth: 2 } : { strokeStyle: "#bbb", lineWidth: 1 });
    context.beginPath();
    run.courses[name].forEach((value, index) => {
      if (value !== null) context.lineTo(left + (right - left) * run.courses.step[index] / end, lower - (lower - upper) * value / top);
    });
    context.stroke();
  }
  write(context, unit ? `${label} (${units.length})` : label, left, 9, "left");
  write(context, short(top * factor), left - 4, upper, "right");
  write(context, "0", left - 4, lower, "right");
  write(context, units.time, (left + right) / 2, height - 9);
  write(context, short(end * units.step), right, height - 9, "right");
  return canvas;
}

async function showPoint(point) {
  shownPoint = point;
  const runs = point === undefined ? [] : await unpack(data.details[point]);
  if (point !== shownPoint) return;
  clearInterval(player);
  const panel = document.getElementById("point");
  if (!runs.length) return panel.replaceChildren(element("p", {}, "Click a point of the map."));
  const view = viewOf(runs, data.facts.dimensions[point] === 3), units = unitsOf(point);
  const detail = element("div", { id: "run" });
  const choose = (run) => {
    clearInterval(player);
    buttons.forEach((button, index) => button.classList.toggle("chosen", runs[index] === run));
    const rival = run.runner_up ? `; nearly ${spoken(run.runner_up)}` : "";
    const size = run.cells === null ? "" : `, ${run.cells.toLocaleString("en")} cells at step ${run.last_step}`;
    detail.replaceChildren(
      element("p", {}, `Replicate ${run.replicate}: `, element("b", {}, spoken(run.regime)), rival, size),
      element("p", { id: "reason", className: "small" }, `Why: ${run.reason}`),
      animation(run, view, units),
      ...(runs.some((one) => one.courses) ? Object.keys(data.courses).map((name) => course(name, runs, run, units)) : []),
      element("p", { className: "small" }, `Run ${run.run_id}`),
    );
  };
  const buttons = runs.map((run) => {
    const button = element("button", { className: "replicate", onclick: () => choose(run) });
    if (run.frames.length) drawFrame(button.appendChild(element("canvas")), run.frames.at(-1), view, 112);
    button.append(swatch(run.regime));
    return button;
  });
  const place = data.axes.map((axis) => `${axis.caption}: ${short(axis.labels[axis.places[point]], 4)}`);
  const values = Object.entries(data.measures).map(([name, column]) => (
    `${name}: ${short(column[point])}${data.partly_empty?.[name].includes(point) ? " (of only some runs)" : ""}` +
    (data.lower_bounds?.[name].includes(point) ? " (a lower bound)" : "")
  ));
  const behind = Object.entries(shape).filter(([, column]) => column[point] !== null).map(([name, column]) => `${name} ${short(column[point])}`);
  const doubt = point in doubtful ? `. Doubtful: nearly ${spoken(doubtful[point])}.` : "";
  const flags = Object.keys(FLAG_TEXTS).filter((flag) => data.flags[flag].includes(point));
  panel.replaceChildren(
    element("h3", {}, place.join(";  ") || "The study's point"),
    element("p", {}, swatch(data.regimes[point]), ` at step ${data.facts.steps[point]}, from ${data.facts.replicates[point]} run(s)`, doubt),
    element("p", { className: "small" }, [values.join("; "), ...flags.map((flag) => FLAG_TEXTS[flag])].join(". ")),
    element("p", { id: "behind", className: "small" }, behind.length ? `Behind the label: ${behind.join("; ")}` : ""),
    element("div", { id: "replicates" }, ...buttons),
    detail,
  );
  choose(runs.find((run) => run.typical) ?? runs[0]);
}
