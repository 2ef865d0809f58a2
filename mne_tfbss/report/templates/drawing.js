// Draw the traces, and the strip of the whole recording. Sizes are in CSS pixels.

const COLOURS = { before: "#e8762c", after: "#1a1a1a", removed: "#7b3294", spared: "#0b5cad", event: "#00727a", other: "#777777" };
const MARKS = [
  [/^to spare$/, COLOURS.spared],
  [/^bad/i, "#c1121f"],
  [/^kept/, "#c98500"],
  [/^repaired/, "#009e73"],
  [/^/, COLOURS.other],
];
const MARGIN = { left: 92, right: 78, top: 34, bottom: 22, between: 12 };

const isBad = (text) => /^bad/i.test(text);
const colourOf = (text) => MARKS.find(([pattern]) => pattern.test(text))[1];

function blankCanvas(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = Math.round(width * devicePixelRatio);
  canvas.height = Math.round(height * devicePixelRatio);
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "11px system-ui, sans-serif";
  pen.textBaseline = "middle";
  return pen;
}

function write(pen, text, x, y, colour, align = "left", room = 400) {
  let shown = text.slice(0, 80);
  while (shown.length > 2 && pen.measureText(shown).width > room) shown = `${shown.slice(0, -2)}…`;
  Object.assign(pen, { fillStyle: colour, textAlign: align }).fillText(shown, x, y);
  return pen.measureText(shown).width;
}

function fill(pen, colour, opacity, ...box) {
  Object.assign(pen, { fillStyle: colour, globalAlpha: opacity }).fillRect(...box);
  pen.globalAlpha = 1;
}

// Where the panes and rows of a view lie on a canvas.
class Frame {
  constructor(canvas, view) {
    const count = view.panes.length;
    this.view = view;
    this.width = Math.floor((canvas.clientWidth - MARGIN.left - MARGIN.right - MARGIN.between * (count - 1)) / count);
    this.height = canvas.clientHeight - MARGIN.top - MARGIN.bottom;
    this.rowHeight = this.height / (view.rows.length + 1);
    this.lefts = view.panes.map((_, pane) => MARGIN.left + pane * (this.width + MARGIN.between));
  }

  x(time, left) {
    return left + (this.width * (time - this.view.start)) / this.view.seconds;
  }

  y(place) {
    return MARGIN.top + (place + 1) * this.rowHeight;
  }

  paneAt(x) {
    return this.lefts.findLast((left) => left <= x) ?? MARGIN.left;
  }

  timeAt(x, left = this.paneAt(x)) {
    return this.view.start + this.view.seconds * Math.min(Math.max((x - left) / this.width, 0), 1);
  }

  rowAt(y) {
    return this.view.rows[Math.round((y - MARGIN.top) / this.rowHeight) - 1];
  }
}

function drawView(canvas, frame, recording, stretch, spared) {
  const pen = blankCanvas(canvas);
  const { view } = frame;
  view.panes.forEach((signals, pane) => {
    const left = frame.lefts[pane];
    drawTimes(pen, frame, left, recording.duration);
    pen.save();
    pen.beginPath();
    pen.rect(left, 0, frame.width, MARGIN.top + frame.height);
    pen.clip();
    const marks = [...recording.marks, ...spared.map(([start, stop]) => [start, stop, "to spare", []])];
    drawMarks(pen, frame, left, recording, marks, 24, colourOf);
    drawMarks(pen, frame, left, recording, recording.events, 8, (text) => (isBad(text) ? COLOURS.other : COLOURS.event));
    if (view.cursor !== null) {
      // No line, which would hide the very spike that it points to.
      const x = frame.x(view.cursor, left) - 1.5;
      for (const y of [MARGIN.top, MARGIN.top + frame.height - 9]) fill(pen, COLOURS.spared, 1, x, y, 3, 9);
    }
    pen.beginPath();
    pen.rect(left, MARGIN.top, frame.width, frame.height);
    pen.clip();
    if (stretch) for (const signal of signals) drawSignal(pen, frame, left, recording, stretch, signal);
    pen.restore();
  });
  view.rows.forEach((row, place) => {
    const { name, good } = recording.channels[row];
    write(pen, name, MARGIN.left - 6, frame.y(place), good ? "#1a1a1a" : "#767676", "right", MARGIN.left - 8);
  });
  drawScales(pen, frame, recording);
}

function drawTimes(pen, frame, left, duration) {
  const { start, seconds } = frame.view;
  const step = roundUpTime((seconds * 75) / frame.width);
  for (let tick = Math.ceil(start / step); tick * step <= start + seconds; tick++) {
    const x = frame.x(tick * step, left);
    fill(pen, "#e6e6e6", 1, Math.round(x), MARGIN.top, 1, frame.height);
    if (frame.lefts.length > 1 && x > left + frame.width - 25) continue;
    write(pen, formatTime(tick * step, duration), x, MARGIN.top + frame.height + 12, "#595959", "center");
  }
}

// Shade spans over all rows or over their own channels, and name those that have room.
function drawMarks(pen, frame, left, recording, marks, lane, colour) {
  const { start, seconds, rows } = frame.view;
  const visible = marks.filter((mark) => mark[1] >= start && mark[0] <= start + seconds);
  const crowded = visible.length > frame.width / 8;
  let free = left;
  for (const [onset, offset, text, names] of visible.sort((a, b) => a[0] - b[0])) {
    const x = Math.max(frame.x(onset, left), left);
    const width = Math.max(frame.x(offset, left) - x, 1);
    const ink = colour(text);
    if (names.length) {
      rows.forEach((row, place) => {
        if (!names.includes(recording.channels[row].name)) return;
        const top = frame.y(place - 0.5);
        fill(pen, ink, 0.16, x, top, Math.max(width, 2), frame.rowHeight);
        if (width > 60) write(pen, text, x + 3, top + 5, ink, "left", width - 6);
      });
      continue;
    }
    fill(pen, ink, 0.8, x, lane + 6, width, 2);
    if (crowded) continue;
    if (onset >= start) fill(pen, ink, text ? 0.55 : 0.25, x, lane + 6, 1, MARGIN.top - lane - 6 + frame.height);
    // Ordinary events often tile a whole recording, which shading would only dim.
    if (ink !== COLOURS.event) fill(pen, ink, 0.11, x, MARGIN.top, width, frame.height);
    if (x >= free && text) free = x + 8 + write(pen, text, x + 2, lane, ink, "left", 160);
  }
}

function middleOf({ lows, highs }) {
  const stride = Math.ceil(lows.length / 100);
  const middles = [];
  for (let i = 0; i < lows.length; i += stride) if (lows[i] <= highs[i]) middles.push((lows[i] + highs[i]) / 2);
  return middles.sort((a, b) => a - b)[middles.length >> 1] ?? 0;
}

function drawSignal(pen, frame, left, recording, stretch, signal) {
  const { view } = frame;
  const start = view.start * recording.sfreq;
  const nSamples = view.seconds * recording.sfreq;
  const pixels = Math.round(frame.width * devicePixelRatio);
  const bySample = stretch.level.binSize === 1 && nSamples < 3 * pixels;
  const first = Math.floor(start);
  const count = Math.ceil(start + nSamples) - first + 1;
  const range = bySample ? [first, first + count, count] : [start, start + nSamples, pixels];
  pen.strokeStyle = pen.fillStyle = COLOURS[signal];
  pen.lineWidth = 1;
  pen.lineJoin = "bevel";
  view.rows.forEach((row, place) => {
    const { type, good } = recording.channels[row];
    const columns = stretch.columns(signal, row, ...range);
    // Before and after share a baseline, unless an offset would then put one out of its row.
    const own = middleOf(columns);
    let baseline = own;
    if (signal !== "after") baseline = signal === "removed" ? 0 : middleOf(stretch.columns("after", row, ...range));
    if (Math.abs(own - baseline) > view.spacings[type]) baseline = own;
    const scale = frame.rowHeight / view.spacings[type];
    const middle = frame.y(place);
    const y = (value) => middle - (value - baseline) * scale;
    pen.globalAlpha = good || signal === "after" ? 1 : 0.4;
    if (bySample) drawLine(pen, columns.lows, (i) => left + (frame.width * (first + i - start)) / nSamples, y);
    else drawColumns(pen, columns, left, frame.width / pixels, y);
  });
  pen.globalAlpha = 1;
}

function drawLine(pen, values, x, y) {
  pen.beginPath();
  for (let i = 0; i < values.length; i++) {
    if (Number.isNaN(values[i])) continue;
    if (i && !Number.isNaN(values[i - 1])) pen.lineTo(x(i), y(values[i]));
    else pen.moveTo(x(i), y(values[i]));
  }
  pen.stroke();
}

// Each column reaches over its extremes, and on to the one before it.
function drawColumns(pen, { lows, highs }, left, width, y) {
  for (let i = 0; i < lows.length; i++) {
    if (Number.isNaN(lows[i])) continue;
    const top = y(lows[i - 1] > highs[i] ? lows[i - 1] : highs[i]);
    const bottom = y(highs[i - 1] < lows[i] ? highs[i - 1] : lows[i]);
    pen.fillRect(left + i * width, top - 0.5, width, bottom - top + 1);
  }
}

// A bar for each channel type, beside the first row that has it.
function drawScales(pen, frame, recording) {
  const { rows, spacings } = frame.view;
  const x = frame.lefts.at(-1) + frame.width + 8;
  const places = new Map(rows.map((row, place) => [recording.channels[row].type, place]).reverse());
  for (const [type, place] of places) {
    fill(pen, "#1a1a1a", 1, x, frame.y(place - 0.5), 2, frame.rowHeight - (places.size > 1));
    write(pen, `${spacings[type]} ${recording.units[type]}`, x + 6, frame.y(place), "#1a1a1a");
  }
}

// The whole recording: how much was removed, the marks, and the part that is shown.
function drawStrip(canvas, recording, view, spared) {
  const pen = blankCanvas(canvas);
  const width = canvas.clientWidth - MARGIN.left - MARGIN.right;
  const x = (time) => MARGIN.left + (width * time) / recording.duration;
  const bar = (colour, opacity, start, stop, top, height) =>
    fill(pen, colour, opacity, x(start), top, Math.max(x(Math.min(stop, recording.duration)) - x(start), 1), height);
  bar("#f1f1f1", 1, 0, recording.duration, 0, 40);
  const step = recording.removed.binSize / recording.sfreq;
  recording.removed.sizes.forEach((size, bin) => {
    const height = 28 * Math.min(Math.log1p(size) / Math.log1p(10), 1);
    bar(COLOURS.removed, 1, bin * step, (bin + 1) * step, 30 - height, height);
  });
  for (const [start, stop, text] of recording.events) if (isBad(text)) bar(COLOURS.other, 1, start, stop, 32, 7);
  for (const [start, stop, text, names] of recording.marks) {
    if (!names.length) bar(colourOf(text), 1, start, stop, 32, 7);
    else if (stop - start < 0.99 * recording.duration) bar(colourOf(text), 1, start, stop, 36, 3);
  }
  for (const [start, stop] of spared) bar(COLOURS.spared, 1, start, stop, 32, 7);
  bar(COLOURS.spared, 0.2, view.start, view.start + view.seconds, 0, 40);
  Object.assign(pen, { strokeStyle: COLOURS.spared, lineWidth: 2 });
  pen.strokeRect(x(view.start), 1, x(view.seconds) - x(0), 38);
  write(pen, "Removed", MARGIN.left - 6, 16, COLOURS.removed, "right");
  write(pen, "Marks", MARGIN.left - 6, 35, "#595959", "right");
  const tick = roundUpTime((recording.duration * 80) / width);
  for (let i = 0; i * tick <= recording.duration; i++) {
    write(pen, formatTime(i * tick, recording.duration), x(i * tick), 49, "#595959", "center");
  }
}
