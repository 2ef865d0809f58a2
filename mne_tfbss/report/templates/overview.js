// Point out the recordings whose reports hold choices, also on coming back from one.

addEventListener("pageshow", () => {
  for (const note of document.querySelectorAll("[data-key]")) {
    try {
      const stored = JSON.parse(localStorage.getItem(note.dataset.key));
      note.textContent = stored && (stored.savedAs ? "choices saved" : "choices not saved");
    } catch {
      // This browser keeps nothing for pages on disk.
    }
  }
});
