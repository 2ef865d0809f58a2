// Note what the page draws on the canvas of its traces, and when it has done so.

const pen = CanvasRenderingContext2D.prototype;
const traceColours = ["#e8762c", "#1a1a1a", "#7b3294"];
const notes = {
  scale: () => (window.drawn = { points: [], columns: [], texts: [] }),
  moveTo: (x, y) => drawn.points.push([x, y]),
  lineTo: (x, y) => drawn.points.push([x, y]),
  fillText: (text) => drawn.texts.push(text),
  fillRect(x, y, width, height) {
    if (width === 2) drawn.bar = height;
    else if (traceColours.includes(this.fillStyle)) drawn.columns.push([y + 0.5, y + height - 0.5]);
  },
};

window.watchDrawing = () => {
  for (const [name, note] of Object.entries(notes)) {
    const original = pen[name];
    pen[name] = function (...values) {
      if (this.canvas.dataset.part === "traces") note.apply(this, values);
      return original.apply(this, values);
    };
  }
};

// Wait until the frame with the traces has been painted.
window.painted = () =>
  new Promise((resolve) => {
    const look = () => {
      if (document.querySelector(".tfbss-viewer[aria-busy=false]")) setTimeout(resolve);
      else requestAnimationFrame(look);
    };
    requestAnimationFrame(look);
  });

window.goTo = (time) => {
  const form = document.querySelector("[data-part=go]");
  form.elements.time.value = time;
  form.requestSubmit();
  return painted();
};
