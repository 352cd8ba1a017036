// Any past hour, folded again from the journal, under a slider.

import { regionPath, request } from "./api.js";
import { byId, setText } from "./dom.js";

const HOUR_MS = 3_600_000;
const FRAME_MS = 250;

export class Playback {
  open = false;
  #frames = [];
  #start = 0;
  #requests = 0;
  #player = null;
  #slider = byId("playback-slider");

  constructor(region, clock, { now, onChange }) {
    Object.assign(this, { region, clock, onChange });
    const lastHour = () => Math.ceil((new Date(now()) - HOUR_MS) / 60_000) * 60_000;
    const hourFrom = (start) => this.#load(new Date(Math.min(start, lastHour())).toISOString());
    const typed = (event) => {
      event.preventDefault();
      if (byId("playback-start").validity.valid) this.#load(byId("playback-start").value);
    };
    byId("playback-open").onclick = () => {
      this.#setOpen(!this.open);
      if (this.open) hourFrom(lastHour());
    };
    byId("playback-close").onclick = () => this.#setOpen(false);
    byId("playback-earlier").onclick = () => hourFrom(this.#start - HOUR_MS);
    byId("playback-later").onclick = () => hourFrom(this.#start + HOUR_MS);
    byId("playback-hour").onchange = byId("playback-hour").onsubmit = typed;
    byId("playback-play").onclick = () => this.#setPlaying(!this.#player);
    this.#slider.oninput = () => this.#seek(this.#slider.valueAsNumber);
  }

  /** The past view to show, if there is one. */
  get frame() {
    return this.#frames[this.#slider.valueAsNumber];
  }

  #setOpen(open) {
    this.open = open;
    this.#requests += 1;
    byId("playback").hidden = !open;
    byId("playback-open").ariaPressed = `${open}`;
    document.body.toggleAttribute("data-playback", open);
    byId(open ? "playback-start" : "playback-open").focus();
    this.#setFrames([], "");
  }

  // Typing a date passes through other dates, so a request waits a moment and gives way to a newer one.
  async #load(start) {
    const mine = ++this.#requests;
    setText(byId("playback-note"), "Reading the journal…");
    await new Promise((resolve) => setTimeout(resolve, 300));
    if (mine !== this.#requests) return;
    try {
      const hour = await request(regionPath(this.region, "playback", { start }));
      if (mine !== this.#requests) return;
      this.#start = Date.parse(hour.start);
      if (start.endsWith("Z")) byId("playback-start").value = this.clock.field(hour.start);
      this.#setFrames(hour.frames, hour.frames.length ? "" : "The journal holds nothing for this hour.");
    } catch (error) {
      if (mine === this.#requests) this.#setFrames([], `No playback: ${error.message}.`);
    }
  }

  #setFrames(frames, note) {
    this.#frames = frames;
    this.#setPlaying(false);
    setText(byId("playback-note"), note);
    this.#slider.max = Math.max(0, frames.length - 1);
    this.#slider.disabled = byId("playback-play").disabled = !frames.length;
    this.#seek(0);
  }

  #seek(place) {
    this.#slider.value = place;
    this.#slider.ariaValueText = this.frame ? this.clock.second(this.frame.time) : null;
    if (place >= this.#frames.length - 1) this.#setPlaying(false);
    this.onChange();
  }

  #setPlaying(playing) {
    clearInterval(this.#player);
    if (playing && this.#slider.value === this.#slider.max) this.#slider.value = 0;
    this.#player = playing ? setInterval(() => this.#seek(this.#slider.valueAsNumber + 1), FRAME_MS) : null;
    setText(byId("playback-play"), playing ? "Pause" : "Play");
  }
}
