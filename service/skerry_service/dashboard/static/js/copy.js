// A button that copies text.

export function copyOnClick(button, source, text = () => source.textContent) {
  const label = button.querySelector("span");
  button.addEventListener("click", async () => {
    try {
      await navigator.clipboard.writeText(text());
      label.textContent = "Copied";
    } catch {
      // Browsers offer no clipboard to a page served over plain HTTP from another machine.
      getSelection().selectAllChildren(source);
      label.textContent = "Selected";
    }
    setTimeout(() => (label.textContent = "Copy"), 1500);
  });
}
