// Arrows for advised moves, and dotted lines from advised units to their calls.

import * as L from "./leaflet.js";

export class Arrows {
  #drawn = "";

  constructor(map) {
    this.layer = L.layerGroup().addTo(map);
    this.renderer = L.svg({ pane: "arrows" });
  }

  /** Each arrow has `from` and `to`, with a `lat` and `lon`, and a `kind`, which is its CSS class. */
  show(arrows) {
    const placed = arrows.filter(({ from, to }) => [from, to].every((end) => Number.isFinite(end?.lat)));
    const lines = placed.map(({ from, to, kind }) => [
      kind,
      [
        [from.lat, from.lon],
        [to.lat, to.lon],
      ],
    ]);
    if (JSON.stringify(lines) === this.#drawn) return;
    this.#drawn = JSON.stringify(lines);
    this.layer.clearLayers();
    for (const [kind, ends] of lines) {
      if (L.latLng(ends[0]).distanceTo(ends[1]) < 50) continue;
      L.polyline(ends, { className: `arrow ${kind}`, renderer: this.renderer, interactive: false }).addTo(this.layer);
    }
  }
}
