// Light or dark. A classic script in the page's head, so that it runs before the first paint.
{
  const system = matchMedia("(prefers-color-scheme: dark)");
  const systemTheme = () => (system.matches ? "dark" : "light");
  const root = document.documentElement;

  const apply = (theme) => {
    root.dataset.theme = theme;
    dispatchEvent(new Event("themechange"));
  };

  // A browser that blocks site data throws at any use of localStorage.
  const withStorage = (use) => {
    try {
      return use(localStorage);
    } catch {
      return null;
    }
  };

  const follow = () => apply(withStorage((storage) => storage.getItem("theme")) ?? systemTheme());
  follow();
  system.addEventListener("change", follow);

  addEventListener("click", (event) => {
    if (!event.target.closest("#theme")) return;
    const theme = root.dataset.theme === "dark" ? "light" : "dark";
    withStorage((storage) =>
      theme === systemTheme() ? storage.removeItem("theme") : storage.setItem("theme", theme),
    );
    apply(theme);
  });
}
