// The user's choices: one list, which outlives a reload, and one file that holds it.
//
// A choice is {what, index, name, was, users} for a switch, or {what: "span", start, stop, was}.
// "was" is what the cleaning on this page did. "wanted" holds what differs from that.

const WORDS = {
  component: (choice, on) => `${on ? "Remove" : "Keep"} component ${choice.index}`,
  channel: (choice, on) => `${on ? "Interpolate" : "Do not interpolate"} ${choice.name}`,
  span: (choice, on, time) => `${on ? "Spare" : "Clean"} ${time(choice.start)} to ${time(choice.stop)}`,
};

const spanOf = (start, stop, was) => ({ what: "span", start: Number(start.toFixed(3)), stop: Number(stop.toFixed(3)), was });
const keyOf = ({ what, index, name, start, stop }) => `${what} ${{ component: index, channel: name, span: `${start} ${stop}` }[what]}`;

class Choices {
  constructor(root, boxes) {
    this.root = root;
    this.about = JSON.parse(root.querySelector("[data-about]").textContent);
    this.boxes = new Map();
    this.known = new Map();
    for (const box of boxes) {
      const { what, index, name, python } = box.dataset;
      const choice = { what, index: Number(index), name, python, was: box.defaultChecked, users: "users" in box.dataset };
      this.known.set(keyOf(choice), choice);
      this.boxes.set(keyOf(choice), box);
      box.addEventListener("change", () => this.set(choice, box.checked));
    }
    for (const [start, stop] of this.about.spared) {
      const choice = { ...spanOf(start, stop, true), users: true, exact: [start, stop] };
      this.known.set(keyOf(choice), choice);
    }
    this.listeners = [() => this.show()];
    this.wanted = new Map();
    this.savedAs = null;
    this.restore();
    this.listen();
  }

  part(name) {
    return this.root.querySelector(`[data-part=${name}]`);
  }

  onChange(listener) {
    this.listeners.push(listener);
    listener();
  }

  isOn(choice) {
    return this.wanted.get(keyOf(choice))?.on ?? choice.was;
  }

  // The switches and spans that the cleaning has, and the spans that are new.
  get all() {
    return [...this.known.values(), ...[...this.wanted].filter(([key]) => !this.known.has(key)).map(([, choice]) => choice)];
  }

  get listed() {
    return this.all.filter((choice) => choice.users || this.wanted.has(keyOf(choice)));
  }

  get spans() {
    const spans = this.all.filter((choice) => choice.what === "span" && this.isOn(choice));
    return spans.map(({ start, stop, exact }) => exact ?? [start, stop]).sort((a, b) => a[0] - b[0]);
  }

  set(choice, on) {
    if (on === choice.was) this.wanted.delete(keyOf(choice));
    else this.wanted.set(keyOf(choice), { ...choice, on });
    this.savedAs = null;
    this.store();
  }

  // Add a span, or return why not.
  spare(start, stop) {
    const { duration } = this.about;
    const time = (seconds) => formatTime(seconds, duration);
    if (Number.isNaN(start + stop)) return "Type both times, such as 12.5 or 1:02:30.";
    const span = spanOf(start, stop, false);
    if (span.stop > duration + 1e-3 || span.start >= duration) return `The recording ends at ${time(duration)}. Choose a span within it.`;
    if (span.stop <= span.start) return "A span must end after it starts.";
    const around = this.spans.find(([first, last]) => first - 1e-3 <= span.start && span.stop <= last + 1e-3);
    if (around) return `That is spared already, from ${time(around[0])} to ${time(around[1])}.`;
    this.set(this.known.get(keyOf(span)) ?? span, true);
    return "";
  }

  store() {
    const { key, fit } = this.about;
    try {
      if (this.wanted.size) localStorage.setItem(key, JSON.stringify({ fit, savedAs: this.savedAs, wanted: [...this.wanted.values()] }));
      else localStorage.removeItem(key);
      this.isStored = true;
    } catch {
      this.isStored = false;
    }
    this.listeners.forEach((listener) => listener());
  }

  // Take up the stored choices, but for those that the cleaning has carried out since.
  restore() {
    let stored = null;
    try {
      stored = JSON.parse(localStorage.getItem(this.about.key));
    } catch {
      // The browser keeps nothing for this page, which store() finds out too.
    }
    const dropped = [];
    this.wanted.clear();
    this.savedAs = stored?.savedAs ?? null;
    for (const choice of stored?.wanted ?? []) {
      const known = this.known.get(keyOf(choice)) ?? (choice.what === "span" && choice.start < this.about.duration && spanOf(choice.start, choice.stop, false));
      if (!known || (choice.what === "component" && stored.fit !== this.about.fit)) dropped.push(this.words(choice, choice.on));
      else if (known.was !== choice.on) this.wanted.set(keyOf(choice), { ...known, on: choice.on });
    }
    if (stored && stored.fit !== this.about.fit) this.savedAs = null;
    if (dropped.length) this.part("dropped").textContent = `The recording was fitted anew, so these no longer apply: ${dropped.join("; ")}.`;
  }

  words(choice, on) {
    return WORDS[choice.what](choice, on, (seconds) => formatTime(seconds, this.about.duration));
  }

  listen() {
    this.reminder = Object.assign(document.createElement("a"), { className: "tfbss-reminder", href: `#${this.root.id}` });
    document.querySelector("#toc-navbar").after(this.reminder);
    this.part("save")?.addEventListener("click", () => this.save());
    this.part("span").addEventListener("submit", (event) => {
      event.preventDefault();
      const { start, stop } = event.target.elements;
      const refusal = this.spare(parseTime(start.value), parseTime(stop.value));
      this.part("refusal").textContent = refusal;
      if (!refusal) event.target.reset();
    });
    addEventListener("storage", ({ key }) => {
      if (key !== this.about.key) return;
      this.restore();
      this.listeners.forEach((listener) => listener());
    });
    addEventListener("beforeunload", (event) => {
      if (!this.isStored && this.wanted.size && !this.savedAs) event.preventDefault();
    });
    this.store();
  }

  show() {
    const count = this.wanted.size;
    for (const [key, box] of this.boxes) box.checked = this.isOn(this.known.get(key));
    const fate = this.savedAs ? "saved, not yet applied" : this.about.file ? "not saved" : "not yet applied";
    const status = count ? `${count} ${count === 1 ? "change" : "changes"}, ${fate}` : "Nothing is changed";
    this.part("status").textContent = `${status}.`;
    const mustTell = count || this.part("dropped").textContent;
    Object.assign(this.reminder, { textContent: count ? status : "Choices were dropped", hidden: !mustTell });
    this.part("unkept").hidden = this.isStored;
    this.part("list").replaceChildren(...this.listed.map((choice) => this.item(choice)));
    this.part("next").hidden = this.about.file ? !(count && this.savedAs) : !count;
    this.part("command").textContent = this.about.file ? this.about.command.join(this.savedAs) : this.python();
    if (this.about.file) this.part("save").disabled = !count;
  }

  item(choice) {
    const item = this.part("item").content.firstElementChild.cloneNode(true);
    const [words, tag, undo] = item.children;
    const on = this.isOn(choice);
    words.textContent = this.words(choice, on);
    if (choice.what === "span") words.dataset.visit = (choice.start + choice.stop) / 2;
    tag.textContent = on === choice.was ? "applied" : "new";
    tag.classList.toggle("tfbss-users", on === choice.was);
    undo.ariaLabel = `Undo: ${words.textContent}`;
    undo.addEventListener("click", () => this.set(choice, !on));
    return item;
  }

  python() {
    const changed = new Set([...this.wanted.values()].map(({ what }) => what));
    const chosen = (kind) => this.all.filter((choice) => choice.what === kind && this.isOn(choice)).sort((a, b) => a.index - b.index);
    const lines = {
      component: ["estimator_.exclude", chosen("component").map(({ index }) => index)],
      channel: ["bad_channels_", chosen("channel").map(({ python }) => python)],
      span: ["spared", this.spans.map((span) => `(${span.join(", ")})`)],
    };
    return [...changed].map((what) => `cleaner.${lines[what][0]} = [${lines[what][1].join(", ")}]`).join("\n");
  }

  // The file holds numbers alone, so no name can become a formula in a spreadsheet.
  save() {
    const { file, columns, constants } = this.about;
    const saved = new Date().toISOString();
    const lines = this.listed.map((choice) => {
      const [start, stop] = choice.exact ?? [choice.start, choice.stop];
      const own = choice.what === "span" ? { onset: start, duration: Number((stop - start).toFixed(6)) } : { index: choice.index };
      const row = { what: choice.what, chosen: this.isOn(choice), saved, ...own, ...constants };
      return columns.map((column) => row[column] ?? "n/a");
    });
    const text = [columns, ...lines].map((cells) => `${cells.join("\t")}\n`).join("");
    // A name of its own, or the browser would number it, and the command would name an older file.
    this.savedAs = `${file}_${saved.replace(/[-:.]/g, "")}.tsv`;
    const href = URL.createObjectURL(new Blob([text], { type: "text/tab-separated-values" }));
    Object.assign(document.createElement("a"), { href, download: this.savedAs }).click();
    this.store();
  }
}
