// The period that some plots show: the last so long, any stretch dragged over, or two times typed in.

import { fill } from "./dom.js";
import { fieldTime } from "./format.js";
import { markMistake } from "./mistake.js";
import { request } from "./request.js";

const SHORTEST_S = 2;
const LONGEST_S = 100 * 365 * 86_400;
/** The new ends, as shares of the present period. */
const MOVES = { Earlier: [-0.5, 0.5], Later: [0.5, 1.5], "Zoom in": [0.25, 0.75], "Zoom out": [-0.5, 1.5] };

const iso = (unix_s) => new Date(unix_s * 1000).toISOString();

export class PeriodPicker {
  /** `root` is made by parts/period.html. It fetches `url()` for each period, and calls `draw(answer, from, to)`. */
  constructor(root, url, draw) {
    Object.assign(this, { root, url, draw, form: root.querySelector("form"), asked: 0 });
    for (const button of root.querySelectorAll("[data-last]")) button.onclick = () => this.showLast(Number(button.dataset.last));
    for (const button of root.querySelectorAll("[data-move]")) {
      button.onclick = () => this.show(...MOVES[button.dataset.move].map((share) => this.from + share * (this.to - this.from)));
    }
    this.form.onsubmit = (event) => {
      event.preventDefault();
      this.follow(null);
      this.load(Object.fromEntries(new FormData(this.form)));
    };
  }

  /** Up to now by the service's clock, which a phone's may differ from. */
  showLast(seconds) {
    this.follow(seconds);
    return this.load({ last_s: seconds });
  }

  show(from, to) {
    this.follow(null);
    const [middle, half] = [(from + to) / 2, Math.min(Math.max(to - from, SHORTEST_S), LONGEST_S) / 2];
    return this.load({ from: iso(middle - half), to: iso(middle + half) });
  }

  refresh() {
    return this.last_s ? this.showLast(this.last_s) : this.show(this.from, this.to);
  }

  follow(seconds) {
    this.last_s = seconds;
    for (const button of this.root.querySelectorAll("[data-last]")) button.ariaPressed = Number(button.dataset.last) === seconds;
  }

  async load(period) {
    const turn = ++this.asked; // an answer that comes after a later request's is dropped
    try {
      const answer = await request(`${this.url()}?${new URLSearchParams(period)}`);
      if (turn !== this.asked) return;
      [this.from, this.to] = [answer.start, answer.end].map((time) => Date.parse(time) / 1000);
      fill(this.root, { error: "" });
      this.draw(answer, this.from, this.to);
    } catch (error) {
      if (turn === this.asked) fill(this.root, { error: markMistake(this.form, error) });
      return;
    }
    if (this.last_s && this.form.parentNode.open) return; // someone may be typing
    this.form.elements.from.value = fieldTime(this.from * 1000);
    this.form.elements.to.value = fieldTime(Math.ceil(this.to / 60) * 60_000);
  }
}
