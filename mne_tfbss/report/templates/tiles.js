// Read the traces, whose format _tiles.py describes.

const GAP = -(2 ** 30);
const MOST_TILES = 24; // kept unpacked, of some 6 MB each
const SIGNALS = ["before", "after", "removed"];

class Tiles {
  constructor(recording, inPage) {
    this.recording = recording;
    this.inPage = inPage;
    this.unpacked = new Map();
  }

  // The finest level that is quick to draw, or a coarser one if tiles are missing.
  async window(start, stop, pixels) {
    const { levels } = this.recording;
    const wanted = Math.max(levels.findLastIndex((level) => level.binSize <= (2 * (stop - start)) / pixels), 0);
    for (let number = wanted; number < levels.length; number++) {
      const level = levels[number];
      const first = Math.floor(start / level.binSize / level.tileBins);
      const last = Math.floor(Math.min(stop / level.binSize, level.nBins - 1) / level.tileBins);
      const indices = Array.from({ length: last - first + 1 }, (_, i) => first + i);
      const tiles = await Promise.all(indices.map((index) => this.tile(number, index)));
      if (tiles.every(Boolean)) return new Stretch(level, first, tiles, number > wanted);
    }
    return null;
  }

  tile(number, index) {
    const name = `${number}-${index}`;
    const tile = this.unpacked.get(name) ?? this.read(number, index, name);
    this.unpacked.delete(name); // so that the last used comes last
    this.unpacked.set(name, tile);
    if (this.unpacked.size > MOST_TILES) this.unpacked.delete(this.unpacked.keys().next().value);
    return tile;
  }

  async read(number, index, name) {
    const { levels, channels, folder } = this.recording;
    const { nBins, tileBins, checks } = levels[number];
    const text = this.inPage.get(name)?.textContent ?? (folder && (await loadTile(`${folder}/${name}.js`, checks[index])));
    if (!text) return null;
    const length = Math.min(tileBins, nBins - index * tileBins);
    return unpack(await inflate(text), number ? 6 : 2, channels.length, length);
  }
}

function loadTile(address, check) {
  return new Promise((resolve) => {
    const script = document.createElement("script");
    script.onload = script.onerror = () => {
      script.remove();
      resolve(script.tile?.check === check ? script.tile.text : null);
    };
    script.src = `${address}?${check}`;
    document.head.append(script);
  });
}

async function inflate(text) {
  let bytes = Uint8Array.fromBase64?.(text);
  if (!bytes) {
    const binary = atob(text);
    bytes = new Uint8Array(binary.length);
    for (let i = 0; i < bytes.length; i++) bytes[i] = binary.charCodeAt(i);
  }
  const stream = new Response(bytes).body.pipeThrough(new DecompressionStream("deflate"));
  return new Response(stream).arrayBuffer();
}

// Return a function that gives the lows and the highs of a signal in a channel.
function unpack(buffer, nSignals, nChannels, length) {
  const steps = new Float32Array(buffer, 0, nChannels);
  const bytes = new Uint8Array(buffer, 4 * nChannels);
  const values = new Float32Array(nSignals * nChannels * length);
  const total = values.length;
  let count = 0;
  for (let row = 0, at = 0; at < total; row++) {
    const step = steps[row % nChannels];
    for (const end = at + length; at < end; at++) {
      let folded = bytes[at];
      for (let from = at + total, shift = 8; from < bytes.length; from += total, shift += 8) folded |= bytes[from] << shift;
      count = (count + ((folded >>> 1) ^ -(folded & 1))) | 0;
      values[at] = count === GAP ? NaN : count * step;
    }
  }
  const row = (signal, channel) => values.subarray((signal * nChannels + channel) * length).subarray(0, length);
  return (signal, channel) => {
    if (nSignals === 6) return [0, 3].map((first) => row(first + SIGNALS.indexOf(signal), channel));
    let samples = row(signal === "after" ? 1 : 0, channel);
    if (signal === "before") {
      const after = row(1, channel);
      samples = samples.slice();
      for (let i = 0; i < length; i++) samples[i] += after[i];
    }
    return [samples, samples];
  };
}

// Some tiles of one level, side by side.
class Stretch {
  constructor(level, first, tiles, coarse) {
    Object.assign(this, { level, first, tiles, coarse });
  }

  // The extremes in equal columns of the samples from start to stop; NaN in gaps.
  columns(signal, channel, start, stop, count) {
    const { binSize, nBins, tileBins } = this.level;
    const rows = this.tiles.map((tile) => tile(signal, channel));
    const lows = new Float32Array(count).fill(NaN);
    const highs = lows.slice();
    const width = (stop - start) / count;
    for (let column = 0; column < count; column++) {
      const first = Math.floor(Math.floor(start + column * width) / binSize);
      const end = Math.ceil(Math.floor(start + (column + 1) * width + 1e-6) / binSize);
      let low = Infinity;
      let high = -Infinity;
      for (let bin = first; bin < Math.min(Math.max(end, first + 1), nBins); bin++) {
        const row = rows[Math.floor(bin / tileBins) - this.first];
        if (!row) continue;
        const at = bin % tileBins;
        if (row[0][at] < low) low = row[0][at];
        if (row[1][at] > high) high = row[1][at];
      }
      if (low <= high) {
        lows[column] = low;
        highs[column] = high;
      }
    }
    return { lows, highs };
  }
}
