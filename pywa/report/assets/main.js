// The controls, and what they change.

function legendOf({ palette, labels }) {
  const swatch = (colour) => element("i", { style: `background: ${colour}` });
  if (labels) return palette.flatMap((colour, index) => [swatch(colour), element("span", {}, labels[index])]);
  return [element("span", {}, "0"), ...palette.map(swatch), element("span", {}, "1")];
}

function download(name, text) {
  const link = element("a", { download: name, href: URL.createObjectURL(new Blob([text], { type: "text/plain" })) });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

function start() {
  const schemes = colourings();
  const viewer = new Viewer(select);
  const panel = DATA.graph && new RegionPanel(document.getElementById("region"), select);
  const scheme = element("select", { id: "colouring" }, ...Object.keys(schemes).map((name) => element("option", {}, name)));
  const legend = element("span", { id: "legend" });
  const threshold = element("input", { id: "threshold", type: "range", min: 0, max: 1, step: 0.01, value: 0 });
  const summary = element("output", { id: "kept", for: "threshold" });
  const hide = element("input", { id: "hide", type: "checkbox" });
  const save = element("button", { id: "download" }, "Download trimmed FASTA");
  const stage = element("input", { id: "stage", type: "range", min: 1, max: layouts.length, value: layouts.length });
  const everyColumn = layouts.map((layout) => columnRange(0, layout.width));
  let kept = [];

  function select(from, to, scroll = false) {
    if (!panel || !Number.isInteger(from + to)) return;
    const clamped = (column) => Math.max(0, Math.min(finalLayout.width - 1, column));
    [from, to] = [clamped(from), clamped(Math.min(Math.max(from, to), from + WIDEST_REGION - 1))];
    viewer.select(from, to);
    panel.show(from, to);
    if (scroll) viewer.centre(viewer.columns.findIndex((column) => column >= (from + to) / 2));
  }

  function update() {
    const layout = layouts[stage.value - 1];
    kept = keptColumns(Number(threshold.value));
    const isKept = new Uint8Array(finalLayout.width);
    for (const column of kept) isKept[column] = 1;
    summary.textContent = `${Number(threshold.value).toFixed(2)} keeps ${kept.length} of ${finalLayout.width}`;
    legend.replaceChildren(...legendOf(schemes[scheme.value]));
    const columns = hide.checked && layout === finalLayout ? kept : everyColumn[stage.value - 1];
    viewer.show({ layout, columns, kept: isKept, colouring: schemes[scheme.value], colouringName: scheme.value });
  }

  for (const control of [scheme, threshold, hide, stage]) control.addEventListener("input", update);
  save.addEventListener("click", () => {
    const columns = padded(kept);
    const records = DATA.headers.map((header, row) => `>${header}\n${finalLayout.text(row, columns)}\n`);
    download(`trimmed-${Number(threshold.value).toFixed(2)}.fasta`, records.join(""));
  });
  const looks = [element("label", {}, "Colour by", scheme), legend];
  if (layouts.length > 1) looks.push(element("label", {}, "Annealing, first to last", stage));
  const trimming = [element("label", {}, "Least confidence", threshold, summary), element("label", {}, hide, "Hide the rest")];
  if (!wholeNumbers) trimming.push(save);
  const controls = [looks, trimming].map((group) => element("div", { class: "controls" }, ...group));
  document.getElementById("interactive").append(...controls, viewer.overview, viewer.frame, viewer.status);
  document.getElementById("plain").hidden = true;
  update();
  viewer.startAt(DATA.opening);
  // Ragged ends are doubtful in most families and seldom of interest, so start past the family's first reliable column.
  const firstReliable = confidence.findIndex((value, column) => column >= DATA.opening && value >= 0.7);
  if (panel) select(...panel.uncertainAfter(firstReliable < 0 ? DATA.opening - 1 : firstReliable));
}

start();
