// The hour slider and its play button.

import { byId, clamp } from "./dom.js";
import { DAY, moment } from "./format.js";

const MS_PER_STEP = 160;

export class Timeline {
  #slider = byId("hour");
  #playing = null;
  #scene = null;

  constructor(onHour) {
    this.onHour = onHour;
    this.#slider.oninput = () => this.moveTo(this.hour);
    this.#slider.onkeydown = (event) => {
      const days = { PageUp: 1, PageDown: -1 }[event.key];
      if (!days) return;
      event.preventDefault();
      this.moveTo(this.nearest(this.time + days * DAY));
    };
    byId("play").onclick = () => this.play(!this.#playing);
    document.addEventListener("keydown", (event) => {
      if (event.key !== " " || !event.target.matches("body, #map, #hour")) return;
      event.preventDefault();
      this.play(!this.#playing);
    });
  }

  get hour() {
    return this.#slider.valueAsNumber;
  }

  get time() {
    return this.#scene.times[this.hour];
  }

  /** A time outside the scene gives its first weekday noon. */
  show(scene, time) {
    this.#scene = scene;
    const { times } = scene;
    const isWeekdayNoon = (t) => t % DAY === DAY / 2 && new Date(t).getUTCDay() % 6 !== 0;
    const isWithin = time >= times[0] && time <= times.at(-1);
    this.#slider.max = times.length - 1;
    byId("clock").textContent = scene.clock;
    this.moveTo(this.nearest(isWithin ? time : (times.find(isWeekdayNoon) ?? times[0])));
  }

  nearest(time) {
    const distances = this.#scene.times.map((other) => Math.abs(other - time));
    return distances.indexOf(distances.reduce((a, b) => Math.min(a, b)));
  }

  moveTo(hour) {
    this.#slider.value = clamp(hour, 0, this.#slider.max);
    byId("now").textContent = moment(this.time);
    this.#slider.setAttribute("aria-valuetext", moment(this.time));
    byId("gap").hidden = !this.#scene.missing[this.hour];
    this.onHour();
  }

  play(isOn) {
    clearInterval(this.#playing);
    const advance = () => this.moveTo((this.hour + 1) % this.#scene.times.length);
    this.#playing = isOn && this.#scene ? setInterval(advance, MS_PER_STEP) : null;
    byId("play").textContent = this.#playing ? "Pause" : "Play";
  }
}
