"use strict";
const [search, found, index, theme] = ["search", "found", "index", "theme"].map((id) => document.getElementById(id));
const narrow = matchMedia("(max-width: 60rem)");
/** @type {{item: HTMLLIElement, link: HTMLAnchorElement, name: string, text?: string}[]} */
const entries = [...index.querySelectorAll("li")].map((item) => ({
  item,
  link: item.querySelector("a"),
  name: item.textContent.toLowerCase(),
}));
let matches = entries;

/** The words of a rule's doc comment and its literals, so that a keyword finds the rules that have it. */
function textOf(/** @type {(typeof entries)[number]} */ entry) {
  const parts = document.getElementById(entry.link.hash.slice(1)).querySelectorAll(".doc, pre .literal");
  return (entry.text ??= [...parts].map((part) => part.textContent).join(" ").toLowerCase());
}

function filter() {
  const query = search.value.trim().toLowerCase();
  const rank = (entry) => (entry.name === query ? 0 : entry.name.startsWith(query) ? 1 : entry.name.includes(query) ? 2 : 3);
  for (const entry of entries) entry.item.hidden = rank(entry) === 3 && !textOf(entry).includes(query);
  for (const group of index.querySelectorAll(".group")) group.hidden = query !== "" && !group.querySelector("li:not([hidden])");
  matches = entries.filter((entry) => !entry.item.hidden).sort((a, b) => rank(a) - rank(b));
  found.textContent = query === "" ? "" : `${matches.length} found` + (matches.length ? `; Enter opens ${matches[0].link.textContent}` : "");
  index.open = query !== "" || !narrow.matches;
}

search.hidden = theme.hidden = false;
filter();
narrow.addEventListener("change", filter);
search.addEventListener("input", filter);
search.addEventListener("keydown", (event) => {
  if (event.key === "Enter") matches[0]?.link.click();
});
index.addEventListener("click", (event) => {
  if (event.target.closest("a")) index.open = !narrow.matches;
});
document.addEventListener("keydown", (event) => {
  if (event.key === "/" && event.target !== search) {
    event.preventDefault();
    search.focus();
    search.select();
  }
});
theme.addEventListener("click", () => {
  const current = document.documentElement.dataset.theme ?? (matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light");
  document.documentElement.dataset.theme = current === "dark" ? "light" : "dark";
});
