// What the map and the point's panel share. Text from the study only ever becomes a text node.
const data = JSON.parse(document.getElementById("data").textContent);
// The first release gathered neither.
const { doubtful = {}, shape = {} } = data;

function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

const spoken = (name) => name.replaceAll("_", " ");

function short(value, digits = 3) {
  if (typeof value !== "number" || Number.isInteger(value)) return String(value ?? "–");
  return String(Number(value.toPrecision(digits)));
}

function swatch(regime) {
  const box = element("span", { className: "swatch" });
  box.style.background = data.colours[regime];
  return element("span", { className: "key" }, box, spoken(regime));
}

// Clears a canvas, and gives it sharp lines on any screen.
function pen(canvas, width, height) {
  const ratio = window.devicePixelRatio || 1;
  Object.assign(canvas, { width: width * ratio, height: height * ratio });
  canvas.style.width = `${width}px`;
  const context = canvas.getContext("2d");
  context.scale(ratio, ratio);
  context.font = "11px system-ui, sans-serif";
  return context;
}

function write(context, text, x, y, align = "center", angle = 0) {
  context.save();
  context.translate(x, y);
  context.rotate(angle);
  Object.assign(context, { textAlign: align, textBaseline: "middle", fillStyle: "#222" });
  context.fillText(text, 0, 0);
  context.restore();
}

const least = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);
const most = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);
const scaled = (share) => data.scale[Math.round(Math.min(Math.max(share, 0), 1) * (data.scale.length - 1))];
