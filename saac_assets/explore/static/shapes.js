// A scene's shapes on the screen: the areas first, then their surroundings.
//
// `owners` records once for each view which shape covers each pixel. An hour is then drawn by
// looking up one colour a pixel, however many polygons there are, and so is a click answered.

import { clamp } from "./dom.js";

const DISC_CORNERS = 16;

export const isPlaced = (scene, shape) => !Number.isNaN(scene.points[2 * shape]);

/** West, south, east and north of some shapes, in the scene's kilometres; null if none is placed. */
export function extent(scene, shapes) {
  const { points, corners, ringStarts, shapeStarts } = scene;
  const box = [Infinity, Infinity, -Infinity, -Infinity];
  const include = (xy, at) => {
    for (const axis of [0, 1]) {
      box[axis] = Math.min(box[axis], xy[2 * at + axis]);
      box[axis + 2] = Math.max(box[axis + 2], xy[2 * at + axis]);
    }
  };
  for (const shape of shapes.filter((shape) => isPlaced(scene, shape))) {
    include(points, shape);
    const end = ringStarts[shapeStarts[shape + 1]];
    for (let at = ringStarts[shapeStarts[shape]]; at < end; at++) include(corners, at);
  }
  return box[0] <= box[2] ? box : null;
}

export class ShapesInView {
  /** `scale` is in pixels a kilometre, and (`x`, `y`) is the point at the centre. */
  constructor(scene, { x, y, scale }, width, height, discRadius) {
    Object.assign(this, { scene, width, height, discRadius });
    const toScreen = (value, at) =>
      at % 2 ? height / 2 - (value - y) * scale : width / 2 + (value - x) * scale;
    this.corners = scene.corners.map(toScreen);
    this.points = scene.points.map(toScreen);
    /** A shape's number plus one, or 0 for none. */
    this.owners = new Uint32Array(width * height);
    this.visible = new Set();
    this.crossings = Array.from({ length: height }, () => []);
    // Backwards, so that the areas lie over their surroundings.
    for (let shape = scene.points.length / 2 - 1; shape >= 0; shape--) {
      if (scene.surroundings[shape - scene.count]?.kind !== "border") this.#fill(shape);
    }
  }

  at(x, y) {
    const isInside = x >= 0 && x < this.width && y >= 0 && y < this.height;
    return isInside ? this.owners[Math.floor(y) * this.width + Math.floor(x)] - 1 : -1;
  }

  /** The areas that touch a box, those too small to own a pixel among them. */
  within(left, top, right, bottom) {
    const found = new Set();
    for (let y = Math.max(top, 0); y <= Math.min(bottom, this.height); y++) {
      for (let x = Math.max(left, 0); x <= Math.min(right, this.width); x++) found.add(this.at(x, y));
    }
    return [...this.scene.id.keys()].filter((area) => {
      const [x, y] = this.points.subarray(2 * area);
      return found.has(area) || (x >= left && x <= right && y >= top && y <= bottom);
    });
  }

  stroke(context, shapes, colour, width) {
    Object.assign(context, { strokeStyle: colour, lineWidth: width, lineJoin: "round" });
    // One path for each shape: browsers take far longer over a single huge one.
    for (const shape of shapes) {
      context.beginPath();
      for (const ring of this.#rings(shape)) {
        context.moveTo(ring[0], ring[1]);
        for (let at = 2; at < ring.length; at += 2) context.lineTo(ring[at], ring[at + 1]);
      }
      context.stroke();
    }
  }

  /** SVG path data. */
  outline(shape) {
    return this.#rings(shape).map((ring) => `M${ring.join(" ")}`).join("");
  }

  /** Closed rings of x, y, x, y… A centroid has one small disc. */
  #rings(shape) {
    const { ringStarts, shapeStarts } = this.scene;
    const rings = [];
    for (let ring = shapeStarts[shape]; ring < shapeStarts[shape + 1]; ring++) {
      rings.push(this.corners.subarray(2 * ringStarts[ring], 2 * ringStarts[ring + 1]));
    }
    if (rings.length || !isPlaced(this.scene, shape)) return rings;
    const disc = new Float32Array(2 * DISC_CORNERS + 2).map((_, at) => {
      const angle = (2 * Math.PI * ((at >> 1) % DISC_CORNERS)) / DISC_CORNERS;
      const along = at % 2 ? Math.sin(angle) : Math.cos(angle);
      return this.points[2 * shape + (at % 2)] + this.discRadius * along;
    });
    return [disc];
  }

  /** Each row of pixels is inside the shape between every second crossing of its rings. */
  #fill(shape) {
    const { width, height, crossings, owners } = this;
    const pixel = (value, size) => clamp(Math.ceil(value - 0.5), 0, size);
    let [top, bottom] = [height, 0];
    for (const ring of this.#rings(shape)) {
      for (let at = 2; at < ring.length; at += 2) {
        const x = ring[at - 2];
        const y = ring[at - 1];
        const slope = (ring[at] - x) / (ring[at + 1] - y);
        const first = pixel(Math.min(y, ring[at + 1]), height);
        const last = pixel(Math.max(y, ring[at + 1]), height);
        for (let row = first; row < last; row++) {
          crossings[row].push(pixel(x + (row + 0.5 - y) * slope, width));
        }
        top = Math.min(top, first);
        bottom = Math.max(bottom, last);
      }
    }
    for (let row = top; row < bottom; row++) {
      const xs = crossings[row].sort((a, b) => a - b);
      if (xs[0] < xs.at(-1)) this.visible.add(shape);
      while (xs.length > 1) {
        const end = xs.pop();
        owners.fill(shape + 1, row * width + xs.pop(), row * width + end);
      }
    }
  }
}
