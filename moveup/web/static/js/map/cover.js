// Cover by zone. The cells draw the territory and their strength the demand, so the map needs no tiles.

import { cellsOf } from "./cells.js";
import * as L from "./leaflet.js";

const STRENGTHS = [0.45, 0.56, 0.68, 0.82];

export class Cover {
  #cells;
  #shown = [];
  #fills;

  constructor(map, zones) {
    // One canvas for all cells: thousands of SVG shapes would make panning drag.
    const renderer = L.canvas({ pane: "cover" });
    const rates = zones.map((zone) => zone.calls_per_hour).sort((a, b) => a - b);
    const bounds = [0.4, 0.7, 0.9].map((share) => rates[Math.floor(share * rates.length)]);
    this.#cells = cellsOf(zones).map((outline, zone) => {
      const fillOpacity = STRENGTHS[bounds.filter((bound) => zones[zone].calls_per_hour >= bound).length];
      const style = { fillOpacity, fillColor: "transparent", stroke: false, interactive: false };
      return L.polygon(outline, { ...style, renderer, smoothFactor: 0, noClip: true }).addTo(map);
    });
    this.#mixFills();
    document.addEventListener("theme", () => this.#mixFills());
  }

  /** `units` holds for each zone the free units in reach. */
  show(units) {
    // A past hour may be of a region with other zones; its cover then cannot be drawn.
    const fits = units.length === this.#cells.length;
    this.#cells.forEach((cell, zone) => {
      const kind = fits ? Math.min(units[zone], 2) : 3;
      if (kind !== this.#shown[zone]) cell.setStyle({ fillColor: this.#fills[kind] });
      this.#shown[zone] = kind;
    });
  }

  #mixFills() {
    const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(name);
    this.#fills = [hatching(colour("--none")), colour("--once"), colour("--twice"), colour("--line")];
    this.#shown.forEach((kind, zone) => this.#cells[zone].setStyle({ fillColor: this.#fills[kind] }));
  }
}

function hatching(colour) {
  const pen = Object.assign(document.createElement("canvas"), { width: 6, height: 6 }).getContext("2d");
  Object.assign(pen, { strokeStyle: colour, fillStyle: colour, lineWidth: 1.5 });
  pen.stroke(new Path2D("M-3 3l6-6M0 6l6-6M3 9l6-6"));
  pen.globalAlpha = 0.16;
  pen.fillRect(0, 0, 6, 6);
  return pen.createPattern(pen.canvas, "repeat");
}
