// Unpacks DATA, which page.py writes.

function unpack(text, Type = Uint8Array) {
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let index = 0; index < binary.length; index++) bytes[index] = binary.charCodeAt(index);
  return new Type(bytes.buffer);
}

function element(tag, properties = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(properties)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

const rowCount = DATA.names.length;
const confidence = unpack(DATA.confidence, Float64Array);
const firstResidue = [0];
for (const residues of DATA.residues) firstResidue.push(firstResidue.at(-1) + residues.length);

// Where the residues stand in one alignment.
class Layout {
  constructor({ width, occupied }) {
    this.width = width;
    this.bits = unpack(occupied);
    this.rows = [];
  }

  // For each column, the number of the row's residue there, or -1.
  row(row) {
    if (!this.rows[row]) {
      const start = row * Math.ceil(this.width / 8);
      const numbers = new Int32Array(this.width);
      for (let column = 0, used = 0; column < this.width; column++) {
        numbers[column] = (this.bits[start + (column >> 3)] >> (column & 7)) & 1 ? used++ : -1;
      }
      this.rows[row] = numbers;
    }
    return this.rows[row];
  }

  text(row, columns) {
    const numbers = this.row(row);
    return columns.map((column) => DATA.residues[row][numbers[column]] ?? "-").join("");
  }
}

const layouts = DATA.layouts.map((layout) => new Layout(layout));
const finalLayout = layouts.at(-1);
const columnRange = (from, to) => Array.from({ length: to - from }, (_, index) => from + index);

// An excerpt of a large family lacks columns, and numbers its own as the whole alignment does.
const wholeNumbers = DATA.numbers && unpack(DATA.numbers, Int32Array);
const columnNumber = (column) => (wholeNumbers ? wholeNumbers[column] : column) + 1;

// Each column's number in a file, where gaps fill up the codon columns that hold only partial codons.
const places = DATA.places ? unpack(DATA.places, Int32Array) : columnRange(0, finalLayout.width);
const codonOf = (column) => Math.floor(places[column] / DATA.step);

// The columns of whole codon columns, with -1 for those of gaps alone.
function padded(columns) {
  const columnAt = new Map(columns.map((column) => [places[column], column]));
  const starts = [...new Set(columns.map(codonOf))].map((codon) => codon * DATA.step);
  return starts.flatMap((start) => columnRange(start, start + DATA.step).map((place) => columnAt.get(place) ?? -1));
}

// A codon is kept only whole. The margin matches the ten digits of the column table.
function keptColumns(threshold) {
  const columns = columnRange(0, finalLayout.width);
  const failed = new Set(columns.filter((column) => confidence[column] < threshold - 1e-10).map(codonOf));
  return columns.filter((column) => !failed.has(codonOf(column)));
}

// Each colouring has its palette, its legend, and the palette index of a residue.
function colourings() {
  const step = (value) => Math.min(9, Math.floor(value * 10 + 1e-9));
  const found = {};
  for (const [name, packed] of Object.entries(DATA.colourings)) {
    const percents = unpack(packed);
    const value = (row, residue) => percents[firstResidue[row] + residue] / 100;
    found[name] = { palette: DATA.scale, value, shade: (row, residue) => step(value(row, residue)) };
  }
  found["Column confidence"] = { palette: DATA.scale, shade: (row, residue, column) => step(confidence[finalLayout.row(row)[column] === residue ? column : finalLayout.row(row).indexOf(residue)]) };
  const classes = Object.values(DATA.classes);
  const classOf = new Uint8Array(128).fill(classes.length);
  classes.forEach(([letters], index) => [...letters, ...letters.toLowerCase()].forEach((letter) => (classOf[letter.charCodeAt(0)] = index)));
  found["Residue type"] = {
    palette: [...classes.map(([, colour]) => colour), "#e4e7eb"],
    labels: [...Object.keys(DATA.classes), "other"],
    shade: (row, residue) => classOf[DATA.residues[row].charCodeAt(residue)],
  };
  return found;
}
