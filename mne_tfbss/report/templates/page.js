// Start the parts of one cleaning, and fit them into MNE's page.

function startCleaning(id) {
  const parts = (selector) => document.querySelectorAll(`[data-cleaning="${id}"]${selector}`);
  const choices = new Choices(parts(".tfbss-choices")[0], parts(" [data-what]"));
  const viewer = new Viewer(parts(".tfbss-viewer")[0], choices);
  for (const part of parts("")) {
    part.addEventListener("click", ({ target, offsetX }) => {
      if (target.dataset.visit) viewer.visit(Number(target.dataset.visit));
      if (!target.dataset.axis) return;
      const [left, right] = JSON.parse(target.dataset.axis);
      const share = (offsetX / target.clientWidth - left) / (right - left);
      if (share >= 0 && share <= 1) viewer.visit(share * viewer.recording.duration);
    });
    // MNE hides the whole page at a T, even at one that is typed into a field.
    part.addEventListener("keydown", (event) => event.stopPropagation());
  }
  parts(" [data-study]").forEach(linkToStudy);
  mendPage();
}

// What came after this page was written is in a script beside the overview.
function linkToStudy(nav) {
  const { study, key } = nav.dataset;
  const script = Object.assign(document.createElement("script"), { src: `${study}overview.js?${Date.now()}` });
  script.onload = () => {
    const { reports } = script.study;
    const place = reports.findIndex((report) => report.key === key);
    if (place < 0) return;
    for (const [rel, report] of [["prev", reports[place - 1]], ["next", reports[place + 1]]]) {
      const link = nav.querySelector(`[rel=${rel}]`);
      if (report) Object.assign(link, { href: study + report.link, hidden: false }).firstElementChild.textContent = report.name;
    }
    const { cause } = reports[place];
    if (!cause) return;
    Object.assign(nav.parentElement.querySelector("[data-part=old]"), { hidden: false }).lastElementChild.textContent = cause;
    document.title = `Old: ${document.title}`;
  };
  document.head.append(script);
}

function mendPage() {
  // Bootstrap fails when the filter of tags leaves its table of contents nothing to point to.
  const anchor = Object.assign(document.createElement("a"), { className: "nav-link", href: "#container", hidden: true });
  document.querySelector("#toc-navbar").prepend(anchor);
  const header = document.querySelector("#top-bar");
  new ResizeObserver(() => {
    document.documentElement.style.scrollPadding = `${header.offsetHeight + 16}px 0 48px`;
  }).observe(header);
}
