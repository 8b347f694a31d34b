// A classic script in the head, so that the theme is set before the first paint and nobody is dazzled at night.
{
  const root = document.documentElement;
  const systemTheme = matchMedia("(prefers-color-scheme: dark)").matches ? "night" : "day";
  root.dataset.theme = localStorage.getItem("theme") ?? systemTheme;

  addEventListener("click", (event) => {
    if (!event.target.closest("[data-switch-theme]")) return;
    root.dataset.theme = root.dataset.theme === "night" ? "day" : "night";
    localStorage.setItem("theme", root.dataset.theme);
  });
}
