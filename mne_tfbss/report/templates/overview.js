// Point out the recordings whose reports hold choices that no run has applied.

for (const note of document.querySelectorAll("[data-key]")) {
  try {
    const stored = JSON.parse(localStorage.getItem(note.dataset.key));
    if (stored) note.textContent = stored.savedAs ? `choices saved as ${stored.savedAs}` : "choices not saved";
  } catch {
    // This browser keeps nothing for pages on disk.
  }
}
