// Times as people type and read them, and round numbers for scales.

// Read "90", "1:30", "0:01:30.5" or "90,5 s" as seconds; NaN if it is none of those.
function parseTime(text) {
  const plain = text.trim().replace(",", ".").replace(/\s*s$/, "");
  if (!/^(\d+:){0,2}(\d+\.?\d*|\.\d+)$/.test(plain)) return NaN;
  return plain.split(":").reduce((total, part) => 60 * total + Number(part), 0);
}

function formatTime(seconds, duration) {
  const rounded = Number(seconds.toFixed(3));
  if (duration <= 1200) return `${rounded} s`;
  const two = (value) => (value < 10 ? "0" : "") + Number(value.toFixed(3));
  return `${Math.floor(rounded / 3600)}:${two(Math.floor(rounded / 60) % 60)}:${two(rounded % 60)}`;
}

const CLOCK_STEPS = [10, 20, 30, 60, 120, 300, 600, 1200, 1800, 3600, 7200, 14400, 28800, 86400];

// The least of 1, 2, 5, 10, 20, ... that is not below a value.
function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return Number((power * [1, 2, 5, 10].find((factor) => factor * power >= value * 0.999)).toPrecision(1));
}

function roundUpTime(seconds) {
  return seconds <= 5 ? roundUp(seconds) : (CLOCK_STEPS.find((step) => step >= seconds) ?? seconds);
}
