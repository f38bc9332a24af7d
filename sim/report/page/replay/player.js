// The replay's clock, and its controls.
import { byId, html } from "../dom.js";
import { US_PER_S, clock, seconds } from "../words.js";

const SPEEDS = [1, 5, 15, 30, 60, 120, 300, 600];
const LONGEST_FRAME_MS = 250;
const CLOCK_EVERY_MS = 100;

export class Player {
  constructor(endUs, draw) {
    Object.assign(this, { endUs, draw, us: 0, isPlaying: false, frame: null, lastFrameMs: null, clockShownMs: 0 });
    byId("speed").append(...SPEEDS.map((speed) => html("option", { value: speed, selected: speed === 30 }, `${speed}×`)));
    byId("scrubber").max = endUs / US_PER_S;
    byId("scrubber").oninput = (event) => this.seek(Math.round(event.target.valueAsNumber * US_PER_S));
    byId("play").onclick = () => this.play(!this.isPlaying);
  }

  play(isPlaying) {
    if (isPlaying && this.us >= this.endUs) this.us = 0;
    Object.assign(this, { isPlaying, lastFrameMs: null });
    byId("play").textContent = isPlaying ? "Pause" : "Play";
    this.redraw();
  }

  seek(us) {
    this.us = Math.min(Math.max(us, 0), this.endUs);
    this.redraw();
  }

  changeSpeed(steps) {
    const speed = byId("speed");
    speed.selectedIndex = Math.min(Math.max(speed.selectedIndex + steps, 0), SPEEDS.length - 1);
  }

  redraw() {
    this.frame ??= requestAnimationFrame((nowMs) => this.onFrame(nowMs));
  }

  onFrame(nowMs) {
    this.frame = null;
    if (this.isPlaying) {
      // A tab that was hidden gets no frames, and should go on where it was.
      const passedMs = Math.min(nowMs - (this.lastFrameMs ?? nowMs), LONGEST_FRAME_MS);
      this.lastFrameMs = nowMs;
      this.seek(this.us + passedMs * 1000 * byId("speed").value);
      if (this.us >= this.endUs) this.play(false);
    }
    if (!this.isPlaying || nowMs - this.clockShownMs >= CLOCK_EVERY_MS) this.showClock(nowMs);
    this.draw(this.us, this.isPlaying);
  }

  showClock(nowMs) {
    this.clockShownMs = nowMs;
    byId("scrubber").value = this.us / US_PER_S;
    byId("scrubber").ariaValueText = seconds(this.us);
    byId("clock").replaceChildren(html("b", {}, seconds(this.us)), " ", html("small", {}, clock(this.us)));
  }
}
