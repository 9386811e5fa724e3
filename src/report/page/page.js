"use strict";
// Draws the charts, with zoom and the values under the cursor. Text is only ever set as text.

const LEFT = 92, RIGHT = 28, TOP = 6, LABELS = 44;
const PREFIXES = ["a", "f", "p", "n", "µ", "m", "", "k", "M", "G", "T"];
// As in the pictures: how deep a null is shown, and how small a change is only rounding.
const MOST_DECADES = 10, FLAT = 1e-9;

function element(parent, tag, className = "", text = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { className, textContent: text }));
}

function decode(list) {
  if ("count" in list) return new Float64Array(list.count).map((_, row) => list.start + row * list.step);
  const text = atob(list.doubles ?? list.singles), bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  if ("doubles" in list) return new Float64Array(bytes.buffer);
  return new Float64Array(new Float32Array(bytes.buffer)).map((value) => value + list.offset);
}

function format(axis, value, digits) {
  const rounded = (number) => Number(number.toPrecision(digits));
  const isPlain = !axis.prefixed || !value || !isFinite(value) || (!axis.unit && Math.abs(value) >= 0.01 && Math.abs(value) < 1);
  const thousands = isPlain ? 0 : Math.floor(Math.log10(Math.abs(rounded(value))) / 3 + 1e-12);
  const prefix = PREFIXES[thousands + 6], gap = axis.unit && axis.unit !== "°" ? " " : "";
  return `${rounded(prefix === undefined ? value : value / 1000 ** thousands)}${gap}${prefix ?? ""}${axis.unit}`;
}

// An axis over a range of values and a range of pixels.
class Ruler {
  constructor(axis, [low, high], [first, last], margin = 0) {
    Object.assign(this, { axis, first, last });
    [low, high] = low <= high ? [this.position(low), this.position(high)] : [0, 0];
    if (axis.log && margin) low = Math.max(low, high - MOST_DECADES);
    const isFlat = high - low <= FLAT * (axis.log ? 1 : Math.abs(high));
    const room = !isFlat ? margin * (high - low) : axis.log ? 0.5 : 0.05 * Math.abs(high) || 1;
    Object.assign(this, { low: low - room, high: high + room });
  }

  position(value) { return this.axis.log ? Math.log10(value) : value; }

  pixel(value) { return this.first + ((this.last - this.first) * (this.position(value) - this.low)) / (this.high - this.low); }

  value(pixel) {
    const position = this.low + ((this.high - this.low) * (pixel - this.first)) / (this.last - this.first);
    return this.axis.log ? 10 ** position : position;
  }

  // Each as [value, whether it has a label].
  ticks(spacing) {
    const most = Math.max(2, Math.abs(this.last - this.first) / spacing), decades = this.high - this.low, ticks = [];
    if (this.axis.log && decades >= 1) {
      const stride = Math.ceil(decades / most);
      for (let exponent = Math.floor(this.low); exponent <= this.high + FLAT; exponent++) {
        for (let digit = 1; digit < (decades > 12 ? 2 : 10); digit++) {
          const position = exponent + Math.log10(digit);
          const isLabelled = 3 * decades > most ? digit === 1 && exponent % stride === 0 : [1, 2, 5].includes(digit);
          if (position >= this.low - FLAT && position <= this.high + FLAT) ticks.push([digit * 10 ** exponent, isLabelled]);
        }
      }
      return ticks;
    }
    const low = this.value(this.first), high = this.value(this.last), least = (high - low) / most;
    const isAngle = this.axis.unit === "°" && least >= 10 && least <= 180, decade = 10 ** Math.floor(Math.log10(least));
    const step = (isAngle ? [15, 30, 45, 90, 180] : [1, 2, 5, 10, 20].map((digit) => digit * decade)).find((size) => size >= least);
    for (let count = Math.ceil(low / step - FLAT); count <= high / step + FLAT; count++) ticks.push([count * step, true]);
    return ticks;
  }
}

// The first row of rising `x` that is not below `value`.
function search(x, value) {
  let low = 0, high = x.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (x[middle] < value) low = middle + 1; else high = middle;
  }
  return low;
}

function extent(lists, axis) {
  let low = Infinity, high = -Infinity;
  for (const list of lists) {
    for (let row = 0; row < list.length; row++) {
      const value = list[row];
      if (!isFinite(value) || (axis.log && value <= 0)) continue;
      if (value < low) low = value;
      if (value > high) high = value;
    }
  }
  return [low, high];
}

// The rows that draw a curve within a ruler: of each column of pixels, the first, lowest, highest and last.
function thinned(x, y, ruler) {
  const rows = [], end = Math.min(x.length, search(x, ruler.value(ruler.last)) + 1, y.length);
  for (let start = Math.max(0, search(x, ruler.value(ruler.first)) - 1); start < end; ) {
    const next = Math.min(end, Math.max(start + 1, search(x, ruler.value(Math.floor(ruler.pixel(x[start])) + 1))));
    let lowest = start, highest = start;
    for (let row = start; row < next; row++) {
      if (y[row] < y[lowest]) lowest = row;
      if (y[row] > y[highest]) highest = row;
    }
    rows.push(...new Set([start, Math.min(lowest, highest), Math.max(lowest, highest), next - 1]));
    start = next;
  }
  return rows;
}

class Panel {
  constructor(chart, { y, series }, parent, height, isLast) {
    Object.assign(this, { chart, axis: y, height, isLast });
    this.series = series.map((one) => ({ ...one, x: decode(one.x), y: decode(one.y), upper: decode(one.upper) }));
    for (const one of this.series) if (one.x[0] > one.x.at(-1)) [one.x, one.y, one.upper].forEach((list) => list.reverse());
    this.addLegend(element(parent, "div", "legend"));
    this.box = element(parent, "div", "panel");
    this.canvas = element(this.box, "canvas");
    for (const name of ["cursor", "choice", "readout"]) this[name] = Object.assign(element(this.box, "div", name), { hidden: true });
    this.box.onpointerdown = (event) => { chart.anchor = this.pixel(event); this.box.setPointerCapture(event.pointerId); };
    this.box.onpointermove = (event) => chart.point(this.pixel(event));
    this.box.onpointerup = (event) => chart.release(this.pixel(event));
    this.box.onpointerleave = this.box.onpointercancel = () => { chart.anchor = null; chart.point(null); };
    this.box.ondblclick = () => chart.show(chart.whole);
  }

  addLegend(legend) {
    for (const one of this.series.filter(({ label }) => label)) {
      const button = element(legend, "button");
      element(button, "i", one.x.length === 1 ? "dots" : one.stroke).style.color = one.colour;
      element(button, "span", "", one.label);
      button.ariaPressed = "true";
      button.onclick = () => this.chart.toggle(one.colour);
      one.button = button;
    }
  }

  pixel(event) {
    return Math.min(Math.max(event.clientX - this.box.getBoundingClientRect().left, LEFT), this.box.clientWidth - RIGHT);
  }

  get shown() { return this.series.filter(({ colour }) => !this.chart.hidden.has(colour)); }

  draw(x) {
    const width = this.box.clientWidth, height = this.height + (this.isLast ? LABELS : TOP), grain = devicePixelRatio;
    Object.assign(this.canvas, { width: width * grain, height: height * grain }).style.height = `${height}px`;
    const pen = this.canvas.getContext("2d");
    pen.scale(grain, grain);
    const points = (one, values) => thinned(one.x, values, x).map((row) => [one.x[row], values[row]]);
    const curves = this.shown.map((one) => ({ one, lower: points(one, one.y), upper: points(one, one.upper) }));
    const isNear = ({ one }) => one.x[0] <= x.value(x.last) * (1 + FLAT) && one.x.at(-1) >= x.value(x.first) * (1 - FLAT);
    const values = curves.filter((curve) => curve.one.stroke !== "limit" || isNear(curve)).map(({ lower, upper }) => [...lower, ...upper].map((point) => point[1]));
    const y = new Ruler(this.axis, extent(values, this.axis), [this.height, TOP], 0.05);
    this.drawFrame(pen, x, y);
    pen.beginPath();
    pen.rect(x.first, y.last, x.last - x.first, y.first - y.last);
    pen.clip();
    for (const { one, lower, upper } of curves) {
      this.drawCurve(pen, one, [...lower, ...upper.reverse()].map(([across, up]) => [x.pixel(across), y.pixel(up)]));
    }
  }

  drawFrame(pen, x, y) {
    Object.assign(pen, { font: "13px system-ui, sans-serif", textBaseline: "middle" });
    const rule = (isLabelled, ...box) => { pen.fillStyle = isLabelled ? "#cfd5dd" : "#eceff3"; pen.fillRect(...box); };
    const write = (text, align, ...spot) => Object.assign(pen, { fillStyle: "#222831", textAlign: align }).fillText(text, ...spot);
    for (const [value, isLabelled] of x.ticks(90)) {
      rule(isLabelled, Math.floor(x.pixel(value)), y.last, 1, y.first - y.last);
      if (isLabelled && this.isLast) write(format(x.axis, value, 11), "center", x.pixel(value), y.first + 13);
    }
    for (const [value, isLabelled] of y.ticks(28)) {
      rule(isLabelled, x.first, Math.floor(y.pixel(value)), x.last - x.first, 1);
      if (isLabelled) write(format(y.axis, value, 11), "right", LEFT - 6, y.pixel(value));
    }
    pen.strokeStyle = "#6b7480";
    pen.strokeRect(x.first + 0.5, y.last + 0.5, x.last - x.first, y.first - y.last);
    if (this.isLast) write(x.axis.label, "center", (x.first + x.last) / 2, y.first + 33);
    pen.save();
    pen.rotate(-Math.PI / 2);
    write(y.axis.label, "center", -(y.first + y.last) / 2, 8);
    pen.restore();
  }

  drawCurve(pen, { colour, stroke }, spots) {
    Object.assign(pen, { strokeStyle: colour, fillStyle: stroke === "band" ? `${colour}40` : colour, lineJoin: "bevel" });
    // A canvas draws a dense path far faster with a hairline.
    pen.lineWidth = spots.length > 2000 ? 1 / devicePixelRatio : 1.7;
    pen.setLineDash(stroke === "limit" ? [7, 5] : []);
    pen.beginPath();
    const isDotted = stroke === "dots" || spots.length === 1;
    let isJoined = false;
    for (const [across, up] of spots) {
      const isShown = isFinite(across + up);
      if (isShown && isJoined && !isDotted) pen.lineTo(across, up); else if (isShown) pen.moveTo(across, up);
      if (isShown && isDotted) pen.arc(across, up, 4, 0, 2 * Math.PI);
      isJoined = isShown || stroke === "band";
    }
    if (isDotted || stroke === "band") pen.fill(); else pen.stroke();
  }

  // Shows the values at the rows nearest to a pixel, and the stretch being dragged over.
  point(pixel, anchor, x) {
    this.cursor.hidden = this.readout.hidden = pixel === null;
    this.choice.hidden = pixel === null || anchor === null;
    if (pixel === null) return;
    this.cursor.style.left = `${pixel}px`;
    Object.assign(this.choice.style, { left: `${Math.min(pixel, anchor)}px`, width: `${Math.abs(pixel - anchor)}px` });
    const isOnLeft = pixel < this.box.clientWidth / 2;
    Object.assign(this.readout.style, { left: isOnLeft ? `${pixel + 12}px` : "", right: isOnLeft ? "" : `${this.box.clientWidth - pixel + 12}px` });
    const heading = document.createElement("b");
    this.readout.replaceChildren(heading);
    for (const one of this.shown) {
      const next = Math.min(search(one.x, x.value(pixel)), one.x.length - 1), distance = (row) => Math.abs(x.pixel(one.x[row]) - pixel);
      const row = next > 0 && distance(next - 1) < distance(next) ? next - 1 : next;
      const isBeyond = (x.value(pixel) < one.x[0] || x.value(pixel) > one.x.at(-1)) && distance(row) > 4;
      if (row < 0 || isBeyond || (one.stroke === "dots" && !one.label)) continue;
      heading.textContent ||= format(x.axis, one.x[row], 8);
      const values = [one.y[row], one.upper[row]].filter((value) => value !== undefined).map((value) => format(this.axis, value, 6));
      element(this.readout, "div", "", `${one.label ? `${one.label}: ` : ""}${values.join(" to ")}`).style.color = one.colour;
    }
    this.readout.hidden = !heading.textContent;
  }
}

class Chart {
  constructor({ title, x, panels }, parent) {
    Object.assign(this, { axis: x, anchor: null, hidden: new Set(), box: element(parent, "div", "chart") });
    element(this.box, "h3", "", title);
    const height = ({ y }) => (panels.length === 1 ? 380 : y.unit === "°" ? 150 : panels.length === 2 ? 320 : 220);
    this.panels = panels.map((panel, index) => new Panel(this, panel, this.box, height(panel), index === panels.length - 1));
    this.range = this.whole = extent(this.panels.flatMap(({ series }) => series.map((one) => one.x)), x);
    new ResizeObserver(() => this.box.clientWidth !== this.width && requestAnimationFrame(() => this.show(this.range))).observe(this.box);
    this.show(this.whole);
  }

  show(range) {
    Object.assign(this, { range, width: this.box.clientWidth });
    this.x = new Ruler(this.axis, range, [LEFT, this.width - RIGHT]);
    for (const panel of this.panels) panel.draw(this.x);
  }

  point(pixel) { for (const panel of this.panels) panel.point(pixel, this.anchor, this.x); }

  release(pixel) {
    const [low, high] = [Math.min(pixel, this.anchor), Math.max(pixel, this.anchor)].map((end) => this.x.value(end));
    const isDrag = this.anchor !== null && Math.abs(pixel - this.anchor) > 4;
    if (isDrag && high - low > 100 * FLAT * Math.abs(high)) this.show([low, high]);
    this.anchor = null;
    this.point(pixel);
  }

  // A signal has one colour in every panel, so its phase goes with its magnitude.
  toggle(colour) {
    if (!this.hidden.delete(colour)) this.hidden.add(colour);
    for (const one of this.panels.flatMap(({ series }) => series)) if (one.button) one.button.ariaPressed = String(!this.hidden.has(one.colour));
    this.show(this.range);
  }
}

for (const chart of JSON.parse(document.getElementById("charts").textContent)) new Chart(chart, document.getElementById("plots"));
