// The viewer's controls: what is shown, and how a user moves through it.

const FEWEST_SAMPLES = 16;
const MOST_ROWS = 24;
const AUXILIARY_SPACINGS = { eog: 200, ecg: 1000 }; // µV
const LEAST_DRAG = 4; // pixels

class Viewer {
  constructor(root, choices) {
    const recording = JSON.parse(root.querySelector("[data-recording]").textContent);
    recording.duration = recording.nSamples / recording.sfreq;
    const inPage = [...root.querySelectorAll("[data-tile]")].map((tile) => [tile.dataset.tile, tile]);
    Object.assign(this, { root, recording, choices, tiles: new Tiles(recording, new Map(inPage)) });
    Object.assign(this, { start: 0, seconds: Math.min(10, recording.duration), cursor: null, firstRow: 0, turn: 0 });
    this.spacings = {};
    for (const type in recording.units) this.spacings[type] = roundUp(recording.spacings[type] || AUXILIARY_SPACINGS[type] || 100);
    this.canvas = this.part("traces");
    this.listenToControls();
    this.listenToPointer();
    choices.onChange(() => this.draw());
    new ResizeObserver(() => this.draw()).observe(this.canvas);
  }

  part(name) {
    return this.root.querySelector(`[data-part=${name}]`);
  }

  say(text) {
    this.part("message").textContent = text;
  }

  time(seconds) {
    return formatTime(seconds, this.recording.duration);
  }

  get shownCursor() {
    return this.cursor >= this.start && this.cursor <= this.start + this.seconds ? this.cursor : null;
  }

  get chosenRows() {
    return [...this.part("channels").querySelectorAll("input:checked")].map((box) => Number(box.value));
  }

  // All of them where a few more would do, and else pages of equal length.
  get pageLength() {
    const count = this.chosenRows.length;
    return this.part("all-rows").checked ? count : Math.ceil(count / Math.ceil(count / MOST_ROWS)) || 0;
  }

  async draw() {
    const { recording, canvas, pageLength, chosenRows } = this;
    if (!canvas.clientWidth) return; // in a section that is folded away
    this.seconds = Math.min(Math.max(this.seconds, FEWEST_SAMPLES / recording.sfreq), recording.duration);
    this.start = Math.max(Math.min(this.start, recording.duration - this.seconds), 0);
    this.firstRow = Math.max(Math.min(this.firstRow, chosenRows.length - pageLength), 0);
    const { start, seconds, cursor, firstRow } = this;
    const rows = chosenRows.slice(firstRow, firstRow + pageLength);
    const panes = this.part("signals").querySelector(":checked").value.split("|").map((pane) => pane.split(" "));
    const frame = new Frame(canvas, { start, seconds, cursor, rows, panes, spacings: { ...this.spacings } });
    const turn = ++this.turn;
    this.root.ariaBusy = "true";
    const stretch = await this.read(start, start + seconds, frame.width);
    if (turn !== this.turn) return; // the user has moved on
    Object.assign(this, { frame, stretch });
    drawView(canvas, frame, recording, stretch, this.choices.spans);
    drawStrip(this.part("strip"), recording, frame.view, this.choices.spans);
    this.part("lacking").hidden = Boolean(stretch && !stretch.coarse);
    this.part("rows").textContent = `${rows.length ? firstRow + 1 : 0}–${firstRow + rows.length} of ${chosenRows.length}`;
    this.part("length").textContent = seconds < 120 ? `${Number(seconds.toPrecision(3))} s` : `${Math.round(seconds / 60)} min`;
    canvas.ariaLabel = `Traces from ${this.time(start)} to ${this.time(start + seconds)}`;
    this.root.ariaBusy = "false";
  }

  read(start, stop, pixels) {
    const { sfreq } = this.recording;
    return this.tiles.window(start * sfreq, stop * sfreq + 1, pixels).catch(() => null);
  }

  show(time) {
    this.cursor = time;
    this.start = time - this.seconds / 2;
    return this.draw();
  }

  // Come here from elsewhere on the page.
  visit(time) {
    this.root.scrollIntoView({ block: "center" });
    this.canvas.focus({ preventScroll: true });
    this.show(time);
  }

  zoom(longer) {
    const middle = this.shownCursor ?? this.start + this.seconds / 2;
    const shorter = this.seconds > 10 ? CLOCK_STEPS.findLast((step) => step < this.seconds) : roundUp(this.seconds / 2.6);
    const seconds = longer ? roundUpTime(this.seconds * 1.01) : shorter;
    this.seconds = Math.max(seconds, FEWEST_SAMPLES / this.recording.sfreq);
    this.start = middle - this.seconds / 2;
  }

  amplify(factor) {
    for (const type in this.spacings) this.spacings[type] = roundUp(Math.min(Math.max(this.spacings[type] * factor, 1e-3), 1e9));
  }

  // Go to the next or the last change, and bring the channel that changed most into view.
  async jump(forward) {
    const { changes, sfreq, channels } = this.recording;
    const from = this.shownCursor ?? this.start;
    const index = forward ? changes.findIndex((time) => time > from) : changes.findLastIndex((time) => time < from);
    if (index < 0) return this.say(`There is no ${forward ? "later" : "earlier"} change.`);
    const time = changes[index];
    Object.assign(this, { cursor: time, start: time - this.seconds / 2 });
    const [start, end] = [Math.max(time - 0.25, 0), time + 0.25];
    const stretch = await this.read(start, end, this.canvas.clientWidth);
    const sizes = channels.map(({ good }, row) => {
      const extremes = good && stretch?.columns("removed", row, start * sfreq, end * sfreq, 1);
      return (extremes && (extremes.highs[0] - extremes.lows[0]) / this.spacings[channels[row].type]) || 0;
    });
    const row = sizes.indexOf(Math.max(...sizes));
    const place = this.chosenRows.indexOf(row);
    if (place >= 0 && (place < this.firstRow || place >= this.firstRow + this.pageLength)) {
      this.firstRow = place - (place % this.pageLength);
    }
    const where = sizes[row] ? `, most in ${channels[row].name}` : "";
    this.say(`Change ${index + 1} of ${changes.length}, at ${this.time(time)}${where}`);
  }

  listenToControls() {
    const tickAll = (checked) => this.part("channels").querySelectorAll("input").forEach((box) => (box.checked = checked));
    const actions = {
      back: () => (this.start -= this.seconds / 2),
      on: () => (this.start += this.seconds / 2),
      first: () => (this.start = 0),
      last: () => (this.start = Infinity),
      previous: () => this.jump(false),
      next: () => this.jump(true),
      shorter: () => this.zoom(false),
      longer: () => this.zoom(true),
      larger: () => this.amplify(0.4),
      smaller: () => this.amplify(2),
      up: () => (this.firstRow -= this.pageLength),
      down: () => (this.firstRow += this.pageLength),
      all: () => tickAll(true),
      none: () => tickAll(false),
    };
    const keys = { ArrowLeft: "back", ArrowRight: "on", ArrowUp: "up", ArrowDown: "down", Home: "first", End: "last" };
    Object.assign(keys, { n: "next", p: "previous", i: "shorter", o: "longer", "+": "larger", "=": "larger", "-": "smaller" });
    const act = async (name) => {
      this.root.ariaBusy = "true";
      this.say("");
      await actions[name]();
      this.draw();
    };
    this.root.addEventListener("click", ({ target }) => target.dataset.action && act(target.dataset.action));
    this.root.addEventListener("change", ({ target }) => target.type !== "text" && this.draw());
    this.root.addEventListener("keydown", (event) => {
      const name = keys[event.key] ?? keys[event.key.toLowerCase()];
      const isOwn = event.target.type === "text" || (event.target.type === "radio" && event.key.startsWith("Arrow"));
      if (!name || isOwn || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      act(name);
    });
    this.part("go").addEventListener("submit", (event) => {
      event.preventDefault();
      const time = parseTime(event.target.elements.time.value);
      const { duration } = this.recording;
      if (!(time <= duration)) return this.say(`Type a time from 0 to ${this.time(duration)}, such as 12.5 or 1:02:30.`);
      this.say("");
      this.canvas.focus({ preventScroll: true });
      this.show(time);
    });
  }

  listenToPointer() {
    const { canvas } = this;
    const strip = this.part("strip");
    const seek = ({ buttons, offsetX }) => {
      const share = (offsetX - MARGIN.left) / (strip.clientWidth - MARGIN.left - MARGIN.right);
      if (buttons === 1) this.show(Math.min(Math.max(share, 0), 1) * this.recording.duration);
    };
    strip.addEventListener("pointerdown", seek);
    strip.addEventListener("pointermove", seek);
    strip.addEventListener("click", () => canvas.focus({ preventScroll: true }));

    const band = this.part("band");
    let anchor = null;
    const release = () => {
      anchor = null;
      band.hidden = true;
    };
    canvas.addEventListener("pointerdown", (event) => {
      if (event.button || !this.frame) return;
      anchor = event.offsetX;
      canvas.setPointerCapture(event.pointerId);
    });
    canvas.addEventListener("pointermove", ({ offsetX, offsetY }) => {
      if (anchor === null) return this.frame && this.readOut(offsetX, offsetY);
      band.hidden = false;
      const edge = Math.min(Math.max(offsetX, 0), canvas.clientWidth);
      Object.assign(band.style, { left: `${Math.min(anchor, edge)}px`, width: `${Math.abs(edge - anchor)}px` });
    });
    canvas.addEventListener("pointercancel", release);
    canvas.addEventListener("pointerup", ({ offsetX }) => {
      if (anchor === null) return;
      const pane = this.frame.paneAt(anchor);
      const [start, stop] = [anchor, offsetX].map((x) => this.frame.timeAt(x, pane)).sort((a, b) => a - b);
      if (Math.abs(offsetX - anchor) < LEAST_DRAG) {
        this.cursor = start;
        this.draw();
      } else {
        this.say(this.choices.spare(start, stop) || `To be spared: ${this.time(start)} to ${this.time(stop)}. It is among your choices.`);
      }
      release();
    });
  }

  readOut(x, y) {
    const { frame, stretch, recording } = this;
    const [time, row] = [frame.timeAt(x), frame.rowAt(y)];
    const words = [this.time(time)];
    if (row !== undefined && stretch?.level.binSize === 1) {
      const { name, type } = recording.channels[row];
      const sample = Math.round(time * recording.sfreq);
      const value = (signal) => Number(stretch.columns(signal, row, sample, sample + 1, 1).lows[0].toFixed(1));
      words.push(`${name}: ${SIGNALS.map((signal) => `${signal} ${value(signal)}`).join(", ")} ${recording.units[type]}`);
    }
    this.part("readout").textContent = words.join(" · ");
  }
}
