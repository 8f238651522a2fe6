// The scrolling alignment and its overview. Only the cells in view are drawn.

const CELL = 12, LINE = 17, HEADER = 62, TRACK = 36;
const OPENING_MARGIN = 3; // columns
const LETTER_FONT = '12px ui-monospace, "DejaVu Sans Mono", Menlo, Consolas, monospace';
const LABEL_FONT = "12px system-ui, Arial, sans-serif";

function sizedContext(canvas, width, height) {
  const ratio = window.devicePixelRatio || 1;
  if (canvas.width !== Math.round(width * ratio) || canvas.height !== Math.round(height * ratio)) {
    [canvas.width, canvas.height] = [Math.round(width * ratio), Math.round(height * ratio)];
  }
  const context = canvas.getContext("2d", { alpha: false });
  context.setTransform(ratio, 0, 0, ratio, 0, 0);
  context.fillStyle = "#fff";
  context.fillRect(0, 0, width, height);
  return context;
}

class Viewer {
  constructor(onSelect) {
    this.onSelect = onSelect;
    this.canvas = element("canvas");
    this.extent = element("div", { id: "extent" });
    const label = "Alignment. Arrow keys move, Shift with left or right selects columns, Home, End, Page Up and Page Down jump.";
    this.frame = element("div", { id: "viewer", tabindex: 0, role: "application", "aria-label": label }, this.canvas, this.extent);
    this.overview = element("canvas", { id: "overview", "aria-hidden": true });
    this.status = element("p", { id: "status", "aria-live": "polite" });
    this.names = DATA.names.map((name, row) => (name.length > 28 ? name.slice(0, 27) + "…" : name) + (DATA.flags[row] && ` (${DATA.flags[row]})`));
    this.cursor = { row: 0, place: 0, anchor: 0 };
    this.selection = [0, -1];
    const measure = this.canvas.getContext("2d", { alpha: false });
    measure.font = LABEL_FONT;
    this.left = Math.ceil(this.names.reduce((most, name) => Math.max(most, measure.measureText(name).width), 66)) + 16;

    this.frame.addEventListener("scroll", () => this.requestDraw());
    this.frame.addEventListener("keydown", (event) => this.onKey(event));
    for (const type of ["focus", "blur"]) this.frame.addEventListener(type, () => this.requestDraw());
    for (const type of ["pointerdown", "pointermove"]) {
      this.canvas.addEventListener(type, (event) => this.onPointer(event));
      this.overview.addEventListener(type, (event) => this.onOverview(event));
    }
    new ResizeObserver(() => this.requestDraw()).observe(this.frame);
  }

  // `columns` are those shown, and `kept` those that the threshold keeps.
  show(state) {
    const changed = ["layout", "columns", "colouring"].some((key) => key in state && state[key] !== this[key]);
    Object.assign(this, state);
    if (changed) this.thumbnail = null;
    // Browsers cap an element's width, so a very long alignment scrolls faster than its scroll bar.
    this.speed = Math.max(1, (CELL * this.columns.length) / 8e6);
    this.extent.style.width = `${this.left + (CELL * this.columns.length) / this.speed + (this.speed > 1 ? this.frame.clientWidth : 0)}px`;
    this.extent.style.height = `${HEADER + LINE * rowCount}px`;
    this.frame.style.height = `min(${HEADER + LINE * rowCount + 20}px, 62vh)`;
    this.requestDraw();
  }

  get scrolled() {
    return Math.round(this.frame.scrollLeft * this.speed);
  }

  startAt(place) {
    this.cursor.place = this.cursor.anchor = place;
    this.frame.scrollLeft = (CELL * Math.max(0, place - OPENING_MARGIN)) / this.speed;
  }

  centre(place) {
    this.frame.scrollLeft = (CELL * place - (this.frame.clientWidth - this.left) / 2) / this.speed;
  }

  select(from, to) {
    this.selection = [from, to];
    this.requestDraw();
  }

  describe(row, place) {
    const column = this.columns[place];
    if (column === undefined || row < 0 || row >= rowCount) return;
    const residue = this.layout.row(row)[column];
    const parts = [`Column ${columnNumber(column)}`];
    if (this.layout === finalLayout) parts.push(`confidence ${confidence[column].toFixed(2)}`);
    parts.push(`${DATA.names[row]}: ${residue < 0 ? "gap" : DATA.residues[row][residue] + (residue + 1)}`);
    if (residue >= 0 && this.colouring.value) parts.push(`${this.colouringName.toLowerCase()} ${this.colouring.value(row, residue).toFixed(2)}`);
    this.status.textContent = parts.join(", ");
  }

  moveCursor(row, place, extend) {
    const cursor = this.cursor;
    cursor.row = Math.max(0, Math.min(rowCount - 1, row));
    cursor.place = Math.max(0, Math.min(this.columns.length - 1, place));
    cursor.anchor = extend ? Math.min(cursor.anchor, this.columns.length - 1) : cursor.place;
    this.describe(cursor.row, cursor.place);
    if (extend && this.columns.length && this.layout === finalLayout) {
      this.onSelect(this.columns[Math.min(cursor.anchor, cursor.place)], this.columns[Math.max(cursor.anchor, cursor.place)]);
    }
    this.requestDraw();
  }

  onKey(event) {
    const page = Math.floor((this.frame.clientWidth - this.left) / CELL);
    const moves = { ArrowLeft: [0, -1], ArrowRight: [0, 1], ArrowUp: [-1, 0], ArrowDown: [1, 0], PageUp: [0, -page], PageDown: [0, page], Home: [0, -Infinity], End: [0, Infinity] };
    if (!moves[event.key]) return;
    event.preventDefault();
    this.moveCursor(this.cursor.row + moves[event.key][0], this.cursor.place + moves[event.key][1], event.shiftKey);
    const [x, y] = [CELL * this.cursor.place - this.scrolled, LINE * this.cursor.row];
    if (x < 0 || x > CELL * (page - 1)) this.centre(this.cursor.place);
    this.frame.scrollTop = Math.max(Math.min(this.frame.scrollTop, y), y + LINE + HEADER - this.frame.clientHeight);
  }

  onPointer(event) {
    if (event.offsetX < this.left) return;
    const place = Math.floor((event.offsetX - this.left + this.scrolled) / CELL);
    const row = Math.max(0, Math.floor((event.offsetY - HEADER + this.frame.scrollTop) / LINE));
    if (event.buttons & 1) this.moveCursor(row, place, event.type === "pointermove" || event.shiftKey);
    else this.describe(row, place);
  }

  onOverview(event) {
    if (!(event.buttons & 1)) return;
    this.centre((event.offsetX / this.overview.clientWidth) * this.columns.length);
    this.frame.scrollTop = (event.offsetY / this.overview.clientHeight) * LINE * rowCount - (this.frame.clientHeight - HEADER) / 2;
  }

  requestDraw() {
    this.pending ||= requestAnimationFrame(() => {
      this.pending = 0;
      this.draw();
      this.drawOverview();
    });
  }

  draw() {
    const [width, height] = [this.frame.clientWidth, this.frame.clientHeight];
    Object.assign(this.canvas.style, { width: `${width}px`, height: `${height}px` });
    const context = sizedContext(this.canvas, width, height);
    const [scrolled, top] = [this.scrolled, Math.round(this.frame.scrollTop)];
    const places = columnRange(Math.min(Math.floor(scrolled / CELL), this.columns.length), Math.min(this.columns.length, Math.ceil((scrolled + width - this.left) / CELL)));
    const rows = columnRange(Math.floor(top / LINE), Math.min(rowCount, Math.ceil((top + height - HEADER) / LINE)));
    const xOf = (place) => this.left + CELL * place - scrolled;
    const yOf = (row) => HEADER + LINE * row - top;
    this.drawCells(context, rows, places, xOf, yOf);
    this.drawColumns(context, places, xOf, width, Math.min(height, yOf(rowCount)));
    if (document.activeElement === this.frame && yOf(this.cursor.row) >= HEADER) {
      context.strokeStyle = "#000";
      context.strokeRect(xOf(this.cursor.place), yOf(this.cursor.row), CELL, LINE);
    }
    context.fillStyle = "#fff";
    context.fillRect(0, 0, this.left, height);
    for (const row of rows) {
      context.fillStyle = DATA.flags[row] ? "#9a4a05" : "#1c2430";
      if (yOf(row) > HEADER - 8) context.fillText(this.names[row], 8, yOf(row) + 13);
    }
    context.fillStyle = "#566170";
    context.fillText("Confidence", 8, HEADER - 18);
  }

  // A row's letters are one string, stretched to the grid: far quicker than a call for each letter.
  drawCells(context, rows, places, xOf, yOf) {
    const { palette, shade } = this.colouring;
    const columns = places.map((place) => this.columns[place]);
    context.font = LETTER_FONT;
    const spacing = CELL - context.measureText("M").width;
    const canSpace = "letterSpacing" in context;
    if (canSpace) context.letterSpacing = `${spacing}px`;
    for (const row of rows) {
      const numbers = this.layout.row(row);
      const shades = columns.map((column) => (numbers[column] < 0 ? -1 : shade(row, numbers[column], column)));
      for (let start = 0, end = 1; start < shades.length; start = end++) {
        while (shades[end] === shades[start]) end++;
        if (shades[start] < 0) continue;
        context.fillStyle = palette[shades[start]];
        context.fillRect(xOf(places[start]), yOf(row), CELL * (end - start), LINE);
      }
      context.fillStyle = "#10151c";
      const text = this.layout.text(row, columns).replaceAll("-", "·");
      (canSpace ? [text] : [...text]).forEach((part, index) => context.fillText(part, xOf(places[index]) + spacing / 2, yOf(row) + 13));
    }
    if (canSpace) context.letterSpacing = "0px";
  }

  drawColumns(context, places, xOf, width, bottom) {
    context.fillStyle = "#fff";
    context.fillRect(0, 0, width, HEADER);
    context.font = LABEL_FONT;
    for (const place of places) {
      const column = this.columns[place];
      context.fillStyle = "#566170";
      if (place % 10 === 9 || place === 0) context.fillText(columnNumber(column), xOf(place) + 2, 14);
      if (this.layout !== finalLayout) continue;
      const bar = Math.max(1, TRACK * confidence[column]);
      context.fillStyle = this.kept[column] ? "#44546a" : "#c5cbd4";
      context.fillRect(xOf(place), HEADER - 4 - bar, CELL - 1, bar);
      if (!this.kept[column]) {
        context.fillStyle = "rgba(255, 255, 255, 0.75)";
        context.fillRect(xOf(place), HEADER, CELL, bottom - HEADER);
      }
    }
    const chosen = this.layout === finalLayout ? places.filter((place) => this.columns[place] >= this.selection[0] && this.columns[place] <= this.selection[1]) : [];
    context.lineWidth = 1.5;
    context.strokeStyle = "#1c2430";
    if (chosen.length) context.strokeRect(xOf(chosen[0]), 19, CELL * chosen.length, bottom - 19);
  }

  makeThumbnail() {
    const [width, height] = [Math.max(1, Math.min(this.columns.length, 1500)), Math.min(rowCount, 54)];
    const image = new ImageData(width, height);
    const colours = this.colouring.palette.map((hex) => [1, 3, 5].map((start) => parseInt(hex.slice(start, start + 2), 16)));
    for (let y = 0; y < height; y++) {
      const row = Math.floor((y * rowCount) / height);
      for (let x = 0; x < width; x++) {
        const column = this.columns[Math.floor((x * this.columns.length) / width)];
        const residue = this.layout.row(row)[column];
        if (residue >= 0) image.data.set([...colours[this.colouring.shade(row, residue, column)], 255], 4 * (y * width + x));
      }
    }
    const canvas = element("canvas", { width, height });
    canvas.getContext("2d").putImageData(image, 0, 0);
    return canvas;
  }

  drawOverview() {
    const [width, height] = [this.overview.clientWidth, this.overview.clientHeight];
    const context = sizedContext(this.overview, width, height);
    context.imageSmoothingEnabled = false;
    context.drawImage((this.thumbnail ||= this.makeThumbnail()), 0, 0, width, height);
    const [across, down] = [width / (CELL * Math.max(this.columns.length, 1)), height / (LINE * rowCount)];
    const box = [(this.frame.clientWidth - this.left) * across, (this.frame.clientHeight - HEADER) * down];
    context.lineWidth = 2;
    context.strokeStyle = "#1c2430";
    context.strokeRect(this.scrolled * across + 1, this.frame.scrollTop * down + 1, Math.min(box[0], width) - 2, Math.min(box[1], height) - 2);
  }
}
