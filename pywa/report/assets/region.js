// The competing local alignments of the chosen columns, and the part of the DAG that they run through.

const RUN_COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];
const WIDEST_REGION = 80, ROWS_SHOWN_WHOLE = 14;

function shape(tag, properties, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(properties)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

function percent(probability) {
  return probability < 0.001 ? "under 0.1%" : `${(100 * probability).toFixed(probability < 0.1 ? 1 : 0)}%`;
}

class RegionPanel {
  constructor(section, onSelect) {
    this.graph = new Graph(DATA.graph);
    this.onSelect = onSelect;
    const bounds = { type: "number", min: 1, max: finalLayout.width };
    [this.from, this.to] = ["from", "to"].map((id) => element("input", { id, ...bounds }));
    for (const input of [this.from, this.to]) input.addEventListener("change", () => onSelect(this.from.value - 1, this.to.value - 1, true));
    const next = element("button", { id: "next-region" }, "Next uncertain region");
    next.addEventListener("click", () => onSelect(...this.uncertainAfter(this.to.value - 1), true));
    this.note = element("p", { class: "note" });
    this.drawing = shape("svg", { id: "graph", role: "img", "aria-label": "The DAG over the chosen columns" });
    this.cards = element("div", { id: "alternatives" });
    const controls = element("div", { class: "controls" }, element("label", {}, "Columns", this.from), element("label", {}, "to", this.to), next);
    section.append(element("h2", {}, "Competing alignments"), controls, this.note, this.drawing, this.cards);

    this.depthBefore = new Int32Array(finalLayout.width + 1);
    const rowBytes = Math.ceil(finalLayout.width / 8);
    for (let column = 0; column < finalLayout.width; column++) {
      let size = 0;
      for (let row = 0; row < rowCount; row++) size += (finalLayout.bits[row * rowBytes + (column >> 3)] >> (column & 7)) & 1;
      this.depthBefore[column + 1] = this.depthBefore[column] + size;
    }
  }

  // The next run of doubtful columns on which the samples differ, with a margin; it wraps round at the end.
  uncertainAfter(column) {
    const width = finalLayout.width;
    const order = columnRange(0, width).map((step) => (column + 1 + step) % width);
    const isContested = (place) => this.graph.bestRuns(this.depthBefore[place], this.depthBefore[place + 1], 1)[0]?.probability < 0.8;
    const isShared = (place) => this.depthBefore[place + 1] - this.depthBefore[place] > 1;
    const doubtful = order.filter((place) => confidence[place] < 0.7 && isShared(place));
    const start = doubtful.slice(0, 200).find(isContested) ?? doubtful[0] ?? order[0];
    let end = start;
    while (end + 1 < width && end - start < 16 && confidence[end + 1] < 0.7) end++;
    return [Math.max(0, start - 2), Math.min(width - 1, end + 2)];
  }

  show(from, to) {
    [this.from.value, this.to.value] = [from + 1, to + 1];
    const runs = this.graph.bestRuns(this.depthBefore[from], this.depthBefore[to + 1], RUN_COLOURS.length);
    const total = runs.reduce((sum, run) => sum + run.probability, 0);
    this.note.textContent =
      `Drag over the alignment to choose columns. ${runs.length > 1 ? `The ${runs.length} likeliest ways to align them hold` : "One way to align them holds"} ${percent(total)} of the probability` +
      `${DATA.graph.isWhole ? "" : " (this page has only part of the DAG)"}. In the graph, each line is a column, as thick as it is likely. ` +
      "Shaded letters have other partners than in the alignment above.";
    this.cards.replaceChildren(...runs.map((run, rank) => this.card(run, rank, from, to)));
    this.drawGraph(runs);
  }

  card(run, rank, from, to) {
    const residues = this.graph.residuesOf(run.edges);
    const homes = residues.map((numbers, row) => numbers.map((residue) => (residue < 0 ? -1 : finalLayout.row(row).indexOf(residue))));
    // Each column stands for the column of the alignment that most of its residues come from.
    const usual = run.edges.map((_, place) => {
      const counts = new Map();
      for (const row of homes) if (row[place] >= 0) counts.set(row[place], (counts.get(row[place]) ?? 0) + 1);
      return [...counts].reduce((most, entry) => (entry[1] > most[1] ? entry : most));
    });
    const hasMoved = (row, place) => {
      const [column, count] = usual[place];
      const isSplinter = usual.some(([other, size], index) => other === column && (size > count || (size === count && index < place)));
      return homes[row][place] >= 0 && (homes[row][place] !== column || isSplinter);
    };
    const all = columnRange(0, rowCount);
    const moved = all.filter((row) => run.edges.some((_, place) => hasMoved(row, place)));
    const isOwn = !moved.length && usual.length === to - from + 1 && usual.every(([column], place) => column === from + place);
    const rows = rowCount <= ROWS_SHOWN_WHOLE ? all : [...moved, ...all.filter((row) => !moved.includes(row)).slice(0, Math.max(3, ROWS_SHOWN_WHOLE - moved.length))];
    const nameWidth = Math.min(16, rows.reduce((most, row) => Math.max(most, DATA.names[row].length), 0));
    const lines = rows.slice(0, 200).map((row) => {
      const letters = residues[row].map((residue, place) => (hasMoved(row, place) ? element("mark", {}, DATA.residues[row][residue]) : (DATA.residues[row][residue] ?? "-")));
      return element("span", {}, DATA.names[row].slice(0, nameWidth).padEnd(nameWidth + 1), ...letters, "\n");
    });
    if (lines.length < rowCount) lines.push(`… and ${rowCount - lines.length} more`);
    const caption = element("figcaption", {}, element("strong", {}, percent(run.probability)), isOwn ? " as above" : "");
    return element("figure", { style: `border-top-color: ${RUN_COLOURS[rank]}`, "data-probability": run.probability }, caption, element("pre", { tabindex: 0 }, ...lines));
  }

  // Each run has a lane, and a node sits in the lane of the likeliest run through it.
  drawGraph(runs) {
    const { source, target, depth, marginal } = this.graph;
    const nodeLane = new Map(), edgeLane = new Map();
    runs.forEach((run, lane) => {
      for (const edge of run.edges) {
        for (const node of [source[edge], target[edge]]) if (!nodeLane.has(node)) nodeLane.set(node, lane);
        if (!edgeLane.has(edge)) edgeLane.set(edge, lane);
      }
    });
    const depths = [...new Set([...nodeLane.keys()].map((node) => depth[node]))].sort((a, b) => a - b);
    const step = Math.min(46, 1300 / depths.length);
    const point = (node) => [12 + step * depths.indexOf(depth[node]), 26 + 22 * nodeLane.get(node)];
    const edges = [...edgeLane].reverse().map(([edge, lane]) => {
      const [[x1, y1], [x2, y2]] = [point(source[edge]), point(target[edge])];
      const skips = y1 === y2 && nodeLane.get(source[edge]) !== lane;
      const [middle, bend] = [(x1 + x2) / 2, skips ? -22 : 0];
      const path = { d: `M${x1} ${y1}C${middle} ${y1 + bend} ${middle} ${y2 + bend} ${x2} ${y2}`, stroke: RUN_COLOURS[lane], "stroke-width": 1 + 8 * marginal[edge] };
      return shape("path", path, shape("title", {}, `In ${percent(marginal[edge])} of the samples`));
    });
    const nodes = [...nodeLane.keys()].map((node) => shape("circle", { cx: point(node)[0], cy: point(node)[1], r: 3.5, fill: "#fff", stroke: "#1c2430" }));
    const size = [24 + step * Math.max(depths.length - 1, 0), 44 + 22 * Math.max(0, ...nodeLane.values())];
    this.drawing.setAttribute("viewBox", `0 0 ${size.join(" ")}`);
    this.drawing.setAttribute("width", size[0]);
    this.drawing.replaceChildren(...edges, ...nodes);
  }
}
