// A tap on a figure shows it at full size, where it can be scrolled. Another tap, or Escape, closes it.
function enlarge(figure) {
  const dialog = document.createElement("dialog");
  dialog.className = "enlarged";
  dialog.append(Object.assign(new Image(), { src: figure.src, alt: figure.alt }));
  dialog.addEventListener("click", () => dialog.close());
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
}

document.addEventListener("DOMContentLoaded", () => {
  for (const figure of document.querySelectorAll(".bd-article img:not(a img)")) {
    figure.tabIndex = 0;
    figure.setAttribute("role", "button");
    figure.addEventListener("click", () => enlarge(figure));
    figure.addEventListener("keyup", (event) => event.key === "Enter" && enlarge(figure));
  }
});
