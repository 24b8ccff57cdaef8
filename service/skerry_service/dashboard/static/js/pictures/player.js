// A play button and a slider that step through numbered frames.

import { html, icon, show } from "../dom.js";

export class Player {
  #playing = false;
  #turn = 0;
  #button = html("button", {
    type: "button",
    class: "button square",
    onclick: () => this.#toggle(),
  });
  #label = html("output", { "aria-live": "off" });

  /** `load(frame)` gives {label, draw}; `milliseconds` is how long a frame stays while playing. */
  constructor(name, milliseconds, load) {
    this.load = load;
    this.milliseconds = milliseconds;
    this.slider = html("input", { type: "range", min: 0, max: 0, value: 0, "aria-label": name });
    this.slider.addEventListener("input", () => {
      this.#setPlaying(false);
      this.#showFrame();
    });
    this.element = html("div", { class: "player" }, this.#button, this.slider, this.#label);
    this.#setPlaying(false);
  }

  get #atEnd() {
    return this.slider.value === this.slider.max;
  }

  /** Sets the last frame. A reader who was looking at the last one follows along. */
  async extendTo(last) {
    const follows = this.#atEnd;
    this.slider.max = last;
    if (follows) this.slider.value = last;
    if (!this.#playing) await this.#showFrame();
  }

  async #showFrame() {
    const turn = ++this.#turn;
    const frame = await this.load(this.slider.valueAsNumber);
    if (turn !== this.#turn || !frame) return;
    frame.draw();
    show(this.#label, frame.label);
    this.slider.ariaValueText = frame.label;
  }

  #setPlaying(playing) {
    this.#playing = playing;
    this.#button.ariaLabel = playing ? "Stop playing" : "Play";
    show(this.#button, icon(playing ? "paused" : "running"));
  }

  async #toggle() {
    // Each start gets a new token, so that the loop of an earlier start ends and does not run too.
    const showing = !this.#playing && {};
    this.#setPlaying(showing);
    if (showing && this.#atEnd) this.slider.value = 0;
    try {
      while (showing && this.#playing === showing) {
        await Promise.all([
          this.#showFrame(),
          new Promise((done) => setTimeout(done, this.milliseconds)),
        ]);
        if (this.#atEnd || this.#playing !== showing) break;
        this.slider.stepUp();
      }
    } finally {
      if (this.#playing === showing) this.#setPlaying(false);
    }
  }
}
