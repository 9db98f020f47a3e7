"use strict";
const MOST_ROWS = 2000;
const MOST_LEVELS = 10;
const MOST_INDENTED = 24;
const LEVEL_HEIGHT = 28;

const byId = (id) => document.getElementById(id);
const guide = JSON.parse(byId("guide").textContent);
const whole = { label: "all", bytes: guide.bytes, count: guide.documents, depth: 0, children: [] };
for (const path of guide.paths) {
  path.up = path.parent === null ? whole : guide.paths[path.parent];
  path.up.children.push(path);
  path.children = [];
  path.depth = path.up.depth + 1;
  path.label = (path.kind === "attribute" ? "@" : "") + path.name;
}

// Strings given to append() become text nodes, so nothing from the document is ever read as markup.
function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

function size(bytes) {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(bytes, 1)) / 3));
  return (bytes / 1000 ** power).toFixed(power ? 1 : 0) + " " + ["B", "KB", "MB", "GB", "TB"][power];
}

const share = (path) => path.bytes / Math.max(guide.bytes, 1);
const percent = (path) => (100 * share(path)).toFixed(1) + "%";

function showFacts() {
  const facts = [["Size", size(guide.bytes)], ["Documents", guide.documents.toLocaleString()], ["Paths", guide.paths.length.toLocaleString()]];
  if (guide.records) facts.push(["Likely records", `${guide.records} (${guide.record_count.toLocaleString()})`]);
  for (const { prefix, uri } of guide.namespaces.slice(0, 50)) facts.push([prefix ? "xmlns:" + prefix : "xmlns", uri]);
  for (const [name, value] of facts) byId("facts").append(make("dt", {}, name), make("dd", {}, value));
}

function showPicture(top) {
  const boxes = [];
  let levels = 0;
  function draw(path, left, level) {
    const width = (100 * path.bytes) / Math.max(top.bytes, 1);
    if (width < 0.15 || level >= MOST_LEVELS) return;
    const title = `${path.path ?? path.label}\n${size(path.bytes)}, ${percent(path)}, count ${path.count.toLocaleString()}`;
    const box = make("button", { title, onclick: () => showPicture(path === top ? (top.up ?? top) : path) }, width > 2 ? path.label : "");
    const hue = [...path.label].reduce((hash, c) => (hash * 31 + c.codePointAt(0)) % 360, 0);
    Object.assign(box.style, { left: left + "%", width: Math.min(width, 100 - left) + "%", top: level * LEVEL_HEIGHT + "px", background: `hsl(${hue} 55% 78%)` });
    boxes.push(box);
    levels = Math.max(levels, level + 1);
    for (const child of path.children) {
      draw(child, left, level + 1);
      left += (100 * child.bytes) / Math.max(top.bytes, 1);
    }
  }
  draw(top, 0, 0);
  byId("picture").replaceChildren(...boxes);
  byId("picture").style.height = levels * LEVEL_HEIGHT + "px";
  const trail = [];
  for (let path = top; path.up; path = path.up) trail.unshift(make("button", { onclick: () => showPicture(path) }, "/ " + path.label));
  byId("trail").replaceChildren(...trail);
}

function row(path, isSearching) {
  const fold = () => {
    path.isFolded = !path.isFolded;
    showRows();
  };
  const handle = path.children.length && !isSearching
    ? make("button", { className: "fold", onclick: fold, ariaExpanded: !path.isFolded, ariaLabel: "Fold" }, path.isFolded ? "▸" : "▾")
    : make("span", { className: "fold" });
  const name = make("td", { title: `${path.path ?? path.label}\n${path.namespace}` }, handle, make("span", { className: path.kind + (path.isFound ? " found" : "") }, path.label));
  name.style.paddingLeft = Math.min(path.depth - 1, MOST_INDENTED) + "rem";
  const samples = path.samples.join("  ·  ");
  return make("tr", {}, name,
    make("td", {}, path.repeats ? (path.optional ? "any" : "1 or more") : path.optional ? "0 or 1" : "1"),
    make("td", { className: "number" }, path.count.toLocaleString()),
    make("td", { className: "number" }, size(path.bytes)),
    make("td", {}, make("meter", { value: share(path) }), percent(path)),
    make("td", {}, path.type ?? ""),
    make("td", { title: samples }, samples));
}

function showRows() {
  const wanted = byId("search").value.trim().toLowerCase();
  for (const path of guide.paths) {
    const texts = [wanted.includes("/") ? (path.path ?? "") : path.label, ...path.samples];
    path.isFound = wanted !== "" && texts.some((text) => text.toLowerCase().includes(wanted));
    path.isShown = wanted ? path.isFound : path.up === whole || (path.up.isShown && !path.up.isFolded);
    for (let above = path.up; path.isFound && above !== whole && !above.isShown; above = above.up) above.isShown = true;
  }
  const shown = guide.paths.filter((path) => path.isShown);
  byId("rows").replaceChildren(...shown.slice(0, MOST_ROWS).map((path) => row(path, wanted !== "")));
  const found = wanted ? `${shown.filter((path) => path.isFound).length} found. ` : "";
  byId("status").textContent = found + (shown.length > MOST_ROWS ? `Only the first ${MOST_ROWS} rows are shown; search or fold to see others.` : "");
}

showFacts();
showPicture(whole.children.length === 1 ? whole.children[0] : whole);
showRows();
byId("search").addEventListener("input", showRows);
