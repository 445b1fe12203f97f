// The map's camera and its three canvases: fills (drawn every hour), lines (every view) and
// marks (every selection).

import { byId, clamp } from "./dom.js";
import { brief, roundNumber } from "./format.js";
import { NO_VALUE, pixelOf } from "./measures.js";
import { ShapesInView, extent } from "./shapes.js";

const NEIGHBOUR = "#e6e9ee";
const INK = "#1c2330";
const SETTLE_MS = 90;
const MOST_PIXELS = 2_500_000;
const NARROWEST_KM = 0.1;
const WIDEST_KM = 20_000;

export class MapView {
  element = byId("map");
  scene = null;
  #fills = byId("fills").getContext("2d");
  #lines = byId("lines").getContext("2d");
  #marks = byId("marks").getContext("2d");
  #selected = [];
  #hovered = -1;
  #focus = null;
  #settling;
  #drawn;

  constructor(onView) {
    this.onView = onView;
    new ResizeObserver(() => this.#draw()).observe(this.element);
  }

  /** The centre and the height in kilometres, or null in the first view. */
  get camera() {
    return this.#focus;
  }

  get isMoving() {
    return Boolean(this.#settling);
  }

  show(scene, camera) {
    this.scene = scene;
    // A few devices wander far, and their cells would shrink the census's area to a speck.
    const isHome = (area) => scene.key === "cbg" || scene.residents[area] > 0;
    this.home = extent(scene, [...scene.id.keys()].filter(isHome));
    this.palette = Uint32Array.from([
      0,
      ...scene.id.map(() => 0),
      ...scene.surroundings.map(({ kind }) => pixelOf(kind === "gap" ? NO_VALUE : NEIGHBOUR)),
    ]);
    [this.#focus, this.#selected] = [camera, []];
    this.#draw();
  }

  paint(colours = []) {
    if (!this.#drawn) return;
    this.palette.set(colours, 1);
    const { palette } = this;
    const { image, shapes } = this.#drawn;
    const { owners } = shapes;
    const pixels = new Uint32Array(image.data.buffer);
    for (let at = 0; at < pixels.length; at++) pixels[at] = palette[owners[at]];
    this.#fills.putImageData(image, 0, 0);
  }

  select(areas) {
    this.#selected = areas;
    this.#drawMarks();
  }

  hover(shape) {
    if (shape === this.#hovered || !this.#drawn) return;
    this.#hovered = shape;
    const { shapes, ratio } = this.#drawn;
    byId("hovered").setAttribute("d", shape < 0 ? "" : shapes.outline(shape));
    byId("hovered").setAttribute("transform", `scale(${1 / ratio})`);
  }

  shapeAt(x, y) {
    const { shapes, ratio } = this.#settled();
    return shapes.at(x * ratio, y * ratio);
  }

  areasWithin(box) {
    const { shapes, ratio } = this.#settled();
    return shapes.within(...box.map((value) => value * ratio));
  }

  fit() {
    this.#moveTo(null);
  }

  /** Centre some areas, with enough around them to see where they are. */
  frame(areas) {
    const box = extent(this.scene, areas);
    if (!box) return;
    const [x, y, height] = this.#around(box);
    const [, , all] = this.#around(this.home);
    this.#moveTo([x, y, Math.max(height, clamp(4 * height, all / 5, all))]);
  }

  pan(right, down) {
    const { x, y, scale } = this.#view();
    this.#moveTo([x - right / scale, y + down / scale, this.element.clientHeight / scale]);
  }

  /** The point at (`left`, `top`) stays where it is. */
  zoom(factor, left = this.element.clientWidth / 2, top = this.element.clientHeight / 2) {
    const { clientWidth, clientHeight } = this.element;
    const { x, y, scale } = this.#view();
    const height = clamp(clientHeight / scale / factor, NARROWEST_KM, WIDEST_KM);
    const shift = 1 / scale - height / clientHeight;
    this.#moveTo([x + (left - clientWidth / 2) * shift, y - (top - clientHeight / 2) * shift, height]);
  }

  #around([west, south, east, north]) {
    const aspect = this.element.clientWidth / this.element.clientHeight;
    const height = 1.12 * Math.max(north - south, (east - west) / aspect, 5 * NARROWEST_KM);
    return [(west + east) / 2, (south + north) / 2, height];
  }

  #view() {
    const [x, y, height] = this.#focus ?? this.#around(this.home);
    return { x, y, scale: this.element.clientHeight / clamp(height, NARROWEST_KM, WIDEST_KM) };
  }

  /** While the camera moves, the last picture is only shifted and stretched. */
  #moveTo(camera) {
    this.#focus = camera;
    const { clientWidth, clientHeight } = this.element;
    const [now, then] = [this.#view(), this.#drawn.view];
    const stretch = now.scale / then.scale;
    const left = (clientWidth / 2) * (1 - stretch) + (then.x - now.x) * now.scale;
    const top = (clientHeight / 2) * (1 - stretch) - (then.y - now.y) * now.scale;
    byId("layers").style.transform = `translate(${left}px, ${top}px) scale(${stretch})`;
    clearTimeout(this.#settling);
    this.#settling = setTimeout(() => this.#draw(), SETTLE_MS);
  }

  #settled() {
    if (this.#settling) this.#draw();
    return this.#drawn;
  }

  #draw() {
    this.#settling = clearTimeout(this.#settling);
    const { clientWidth, clientHeight } = this.element;
    if (!this.scene || !clientWidth || !clientHeight) return;
    // Fills have hard edges, which drawing larger than the screen softens.
    const ratio = Math.min(2, Math.sqrt(MOST_PIXELS / clientWidth / clientHeight));
    const [width, height] = [clientWidth, clientHeight].map((size) => Math.round(size * ratio));
    for (const { canvas } of [this.#fills, this.#lines, this.#marks]) {
      Object.assign(canvas, { width, height });
    }
    const view = this.#view();
    const spacing = (this.#around(this.home)[2] * view.scale) / Math.sqrt(this.scene.count);
    const radius = clamp(spacing / 5, 2.5, 9) * ratio;
    const inPixels = { ...view, scale: view.scale * ratio };
    const shapes = new ShapesInView(this.scene, inPixels, width, height, radius);
    this.#drawn = { view, ratio, shapes, image: new ImageData(width, height) };
    this.hover(-1);
    byId("layers").style.transform = "";
    this.paint();
    this.#drawLines();
    this.#drawMarks();

    const kilometres = roundNumber(80 / view.scale);
    byId("ruler").style.width = `${kilometres * view.scale}px`;
    byId("ruler").textContent = kilometres < 1 ? `${brief(1000 * kilometres)} m` : `${kilometres} km`;
    this.onView();
  }

  #drawLines() {
    const { shapes, ratio } = this.#drawn;
    const { count, surroundings } = this.scene;
    const visible = [...shapes.visible];
    const areas = visible.filter((shape) => shape < count);
    const neighbours = visible.filter((shape) => shape >= count);
    const borders = surroundings.flatMap(({ kind }, n) => (kind === "border" ? [count + n] : []));
    // Browsers draw lines of one pixel several times faster than wider ones.
    shapes.stroke(this.#lines, neighbours, "#ffffff", 1);
    shapes.stroke(this.#lines, areas, areas.length > 1500 ? "#1c233030" : "#1c233058", 1);
    shapes.stroke(this.#lines, borders, "#3d4656", 1.1 * ratio);
  }

  #drawMarks() {
    if (!this.#drawn) return;
    const { shapes, ratio } = this.#drawn;
    const selected = this.#selected.filter((area) => shapes.visible.has(area));
    const width = (selected.length > 30 ? 1 : 2) * ratio;
    this.#marks.reset();
    shapes.stroke(this.#marks, selected, "#ffffff", 2.2 * width);
    shapes.stroke(this.#marks, selected, INK, width);
  }
}
