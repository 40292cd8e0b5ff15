// What this browser remembers between visits.

export const preference = {
  /** @param {"theme" | "shortcuts"} name */
  get: (name) => localStorage.getItem(`nuncio.${name}`) ?? "",
  /**
   * @param {"theme" | "shortcuts"} name
   * @param {string} value
   */
  set: (name, value) => localStorage.setItem(`nuncio.${name}`, value),
};

export function applyTheme() {
  document.documentElement.dataset.theme = preference.get("theme");
}
