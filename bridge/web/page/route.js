// The URL's fragment says what the page shows, as in `#meter=main` or `#view=bus&bus=0`. The browser's Back button
// and a reload therefore work, and a proxy sees none of it.

/** @returns {Route} */
export const currentRoute = () =>
  Object.fromEntries(new URLSearchParams(location.hash.slice(1).replaceAll("+", "%2B")));

/** @param {Route} route */
export const linkTo = (route) =>
  `#${Object.entries(route)
    .flatMap(([key, value]) => (value === undefined ? [] : `${key}=${encodeURIComponent(value)}`))
    .join("&")}`;

/** @param {Route} route */
export function goTo(route) {
  location.hash = linkTo(route);
}

/**
 * Changes the URL without a `hashchange` event or a new entry in the browser's history.
 * @param {Route} route
 */
export function replaceRoute(route) {
  const link = linkTo(route);
  history.replaceState(null, "", link === "#" ? location.pathname : link);
}
