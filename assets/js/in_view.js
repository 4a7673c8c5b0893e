// Tells the server whether a row is on the screen, by more than a sliver.
export function render({ model }) {
  const box = Object.assign(document.createElement("div"), { style: "position: absolute; inset: 0" });
  const report = (entries) => (model.value = entries.at(-1).isIntersecting);
  new IntersectionObserver(report, { rootMargin: "-150px 0px -60px" }).observe(box);
  return box;
}
