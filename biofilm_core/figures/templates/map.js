// The map over two chosen axes, with a slider for each other one.
const map = document.getElementById("map");
const BOX = { left: 120, right: 560, top: 10, bottom: 390, width: 570, height: 480 };
const MARKS = { reached_end: "▸", reached_size_limit: "▴", missing: "×" };
const ZERO_COLOUR = "#FFFFFF";
const flagged = Object.fromEntries(Object.keys(MARKS).map((flag) => [flag, new Set(data.flags[flag])]));
const longest = [...data.axes].sort((a, b) => b.rank - a.rank).slice(0, 2);
const [firstX, firstY] = data.axes.filter((axis) => longest.includes(axis));
const state = { x: firstX, y: firstY, colour: "regime", point: 0 };
const fixed = new Map(data.axes.map((axis) => [axis, axis.places[0]]));
let dots = [];

// A design's axes have a value for each point, so its points are all shown at once.
const sliding = () => data.axes.filter((axis) => axis !== state.x && axis !== state.y && !axis.sampled);

// Places from 0 to 1: even for a grid, and true to scale for a design.
function ruler(axis, points) {
  if (!axis) return { at: () => 0.5, size: 1, ticks: [] };
  if (axis.sampled && typeof axis.labels[0] === "number") {
    const warp = axis.log ? Math.log : (value) => value, low = warp(axis.labels[0]), high = warp(axis.labels.at(-1));
    const ticks = [0, 0.25, 0.5, 0.75, 1].map((share) => {
      const value = low + share * (high - low);
      return [0.02 + 0.96 * share, short(axis.log ? Math.exp(value) : value)];
    });
    return { at: (point) => 0.02 + 0.96 * (warp(axis.labels[axis.places[point]]) - low) / (high - low), size: 0.02, ticks };
  }
  const used = [...new Set(points.map((point) => axis.places[point]))].sort((a, b) => a - b);
  const middles = new Map(used.map((place, index) => [place, (index + 0.5) / used.length]));
  const ticks = used.filter((_, index) => index % Math.ceil(used.length / 14) === 0)
    .map((place) => [middles.get(place), short(axis.labels[place]).slice(0, 22)]);
  return { at: (point) => middles.get(axis.places[point]), size: data.axes.some((a) => a.sampled) ? 0.02 : 1 / used.length, ticks };
}

function colouring(name) {
  if (name === "regime") {
    const present = Object.keys(data.colours).filter((regime) => data.regimes.includes(regime) || data.shares[regime]?.some(Boolean));
    const doubt = Object.keys(doubtful).length ? ["▨ doubtful: half or more of the runs with this label are nearly another regime"] : [];
    return { of: (point) => data.colours[data.regimes[point]], keys: [...present.map(swatch), "bar: shares of replicates", ...doubt] };
  }
  const column = data.measures[name] ?? shape[name], known = column.filter((value) => value !== null);
  const low = Math.min(least(known), 0), high = Math.max(most(known), low + 1e-12);
  const bar = element("span", { className: "swatch wide" });
  bar.style.background = `linear-gradient(to right, ${data.scale})`;
  // Nothing at all is not the least of something, unless the measure has a sign.
  const zeroApart = low === 0 && known.includes(0), partial = new Set(data.partly_empty?.[name]);
  const zero = element("span", { className: "swatch" });
  zero.style.background = ZERO_COLOUR;
  const range = element("span", { className: "key" }, `${zeroApart ? "above " : ""}${short(low)} `, bar, short(high));
  return {
    range,
    of: (point) => {
      if (column[point] === null) return "#dddddd";
      return zeroApart && column[point] === 0 ? ZERO_COLOUR : scaled((column[point] - low) / (high - low));
    },
    partial,
    keys: [
      ...(zeroApart ? [element("span", { className: "key" }, zero, "exactly 0")] : []),
      range,
      "grey: no value",
      ...(name in data.measures ? [] : ["mean of the runs with cells left"]),
      ...(partial.size ? ["• mean of only the runs that have a value"] : []),
    ],
  };
}

function hatch(context, left, top, width, height, colour) {
  const [red, green, blue] = [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));
  context.save();
  context.beginPath();
  context.rect(left, top, width, height);
  context.clip();
  context.beginPath();
  for (let along = 3; along < width + height; along += 7) {
    context.moveTo(left + along, top);
    context.lineTo(left + along - height, top + height);
  }
  Object.assign(context, { strokeStyle: 0.3 * red + 0.59 * green + 0.11 * blue > 127 ? "#222" : "#fff", lineWidth: 0.8 });
  context.stroke();
  context.restore();
}

function drawDot(context, { point, x, y }, width, height, colour, partial) {
  const gap = Math.min(width, height) > 12 ? 1 : 0;
  let left = x - width / 2;
  context.fillStyle = colour;
  context.fillRect(left, y - height / 2, width - gap, height - gap);
  if (colour === "#FFFFFF") context.strokeRect(left + 0.5, y - height / 2 + 0.5, width - 2, height - 2);
  if (state.colour === "regime" && point in doubtful) hatch(context, left, y - height / 2, width - gap, height - gap, colour);
  for (const [name, shares] of state.colour === "regime" ? Object.entries(data.shares) : []) {
    if (!shares[point] || shares[point] === 1) continue;
    context.fillStyle = data.colours[name];
    context.fillRect(left, y + height / 4, shares[point] * (width - gap), height / 4 - gap);
    left += shares[point] * (width - gap);
  }
  const marks = Object.keys(MARKS).filter((flag) => flagged[flag].has(point)).map((flag) => MARKS[flag]);
  if (partial) marks.push("•");
  if (marks.length) write(context, marks.join(""), x, y - height / 6);
}

// The same plane in small, for each continuous measure behind the labels.
function drawShapes(across, up) {
  const width = 176, height = 110;
  const buttons = Object.keys(shape).map((name) => {
    const canvas = element("canvas"), context = pen(canvas, width, height), colours = colouring(name);
    const box = (point) => [width * (across.at(point) - across.size / 2), height * (1 - up.at(point) - up.size / 2), width * across.size, height * up.size];
    for (const { point } of dots) {
      context.fillStyle = colours.of(point);
      context.fillRect(...box(point));
    }
    if (dots.some((dot) => dot.point === state.point)) {
      context.strokeStyle = "#e33";
      context.strokeRect(...box(state.point));
    }
    const onclick = () => {
      state.colour = state.colour === name ? "regime" : name;
      drawControls();
      drawMap();
    };
    return element("button", { className: state.colour === name ? "chosen" : "", onclick }, name, canvas, colours.range);
  });
  const note = "The measures behind the labels, over the same plane. Grey: no cells; white: exactly 0. Click one to enlarge it, and again for the regimes.";
  document.getElementById("shapes").replaceChildren(...(buttons.length ? [element("p", { className: "small" }, note)] : []), ...buttons);
}

function drawMap() {
  const others = sliding(), colours = colouring(state.colour);
  const points = [...data.regimes.keys()].filter((point) => others.every((axis) => axis.places[point] === fixed.get(axis)));
  const across = ruler(state.x, points), up = ruler(state.y, points);
  const width = BOX.right - BOX.left, height = BOX.bottom - BOX.top, context = pen(map, BOX.width, BOX.height);
  dots = points.map((point) => ({ point, x: BOX.left + width * across.at(point), y: BOX.bottom - height * up.at(point) }));
  context.strokeStyle = "#999";
  for (const dot of dots) drawDot(context, dot, width * across.size, height * up.size, colours.of(dot.point), colours.partial?.has(dot.point));
  context.strokeRect(BOX.left, BOX.top, width, height);
  for (const [at, text] of across.ticks) write(context, text, BOX.left + width * at, BOX.bottom + 8, "right", -0.6);
  for (const [at, text] of up.ticks) write(context, text, BOX.left - 5, BOX.bottom - height * at, "right");
  write(context, state.x?.caption ?? "", BOX.left + width / 2, BOX.height - 10);
  write(context, state.y?.caption ?? "", 8, BOX.top + height / 2, "center", -Math.PI / 2);
  const chosen = dots.find((dot) => dot.point === state.point);
  if (chosen) {
    Object.assign(context, { strokeStyle: "#000", lineWidth: 2 });
    context.strokeRect(chosen.x - width * across.size / 2, chosen.y - height * up.size / 2, width * across.size, height * up.size);
  }
  const marks = Object.keys(MARKS).filter((flag) => flagged[flag].size).map((flag) => `${MARKS[flag]} ${FLAG_TEXTS[flag]}`);
  document.getElementById("legend").replaceChildren(...[...colours.keys, ...marks].map((key) => element("span", { className: "key" }, key)));
  drawShapes(across, up);
}

function select(dot) {
  state.point = dot?.point;
  drawMap();
  showPoint(state.point);
}

function nearest(candidates, x, y) {
  const distance = (dot) => Math.hypot(dot.x - x, dot.y - y);
  return candidates.reduce((best, dot) => (distance(dot) < distance(best) ? dot : best), candidates[0]);
}

function chooser(id, title, names, index, change) {
  const list = element("select", { id }, ...names.map((name) => element("option", {}, name)));
  list.selectedIndex = index;
  list.onchange = () => {
    change(list.selectedIndex);
    for (const axis of state.point === undefined ? [] : data.axes) fixed.set(axis, axis.places[state.point]);
    drawControls();
    drawMap();
  };
  return element("label", {}, `${title} `, list);
}

function slider(axis) {
  const range = element("input", { type: "range", min: 0, max: axis.labels.length - 1, value: fixed.get(axis) });
  const value = element("output", {}, short(axis.labels[range.value]));
  range.oninput = () => {
    const before = dots.find((dot) => dot.point === state.point);
    fixed.set(axis, +range.value);
    value.textContent = short(axis.labels[range.value]);
    drawMap();
    select(before && nearest(dots, before.x, before.y));
  };
  return element("label", { className: "slider" }, `${axis.caption} `, range, value);
}

function drawControls() {
  const captions = data.axes.map((axis) => axis.caption), colours = [...new Set(["regime", ...Object.keys(data.measures), ...Object.keys(shape)])];
  const sides = [["x", "y", "across"], ["y", "x", "up"]].filter(([side]) => state[side]).map(([side, other, title]) => (
    chooser(side, title, captions, data.axes.indexOf(state[side]), (index) => {
      if (data.axes[index] === state[other]) state[other] = state[side];
      state[side] = data.axes[index];
    })
  ));
  const colour = chooser("colour", "colour", colours, colours.indexOf(state.colour), (index) => { state.colour = colours[index]; });
  document.getElementById("controls").replaceChildren(...sides, colour, ...sliding().map(slider));
}

map.onclick = (event) => {
  const zoom = BOX.width / map.clientWidth;
  select(nearest(dots, event.offsetX * zoom, event.offsetY * zoom));
};
map.onkeydown = (event) => {
  const way = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
  const from = dots.find((dot) => dot.point === state.point) ?? dots[0];
  if (!way || !from) return;
  event.preventDefault();
  select(nearest(dots.filter((dot) => (dot.x - from.x) * way[0] + (dot.y - from.y) * way[1] > 0.01), from.x, from.y) ?? from);
};
drawControls();
drawMap();
showPoint(state.point);
