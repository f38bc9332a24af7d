// Puts the page together. What is chosen, and the time, are in the address, so Back and bookmarks work.
import { AgentPanel } from "./panels/agent-panel.js";
import { byId, showTip } from "./dom.js";
import { showLists } from "./panels/lists.js";
import { ReplayMap } from "./replay/map.js";
import { showCharts, showHeader } from "./panels/overview.js";
import { Player } from "./replay/player.js";
import { RiderPanel } from "./panels/rider-panel.js";
import { Run } from "./data/run.js";
import { TaxiPanel } from "./panels/taxi-panel.js";
import { embeddedData } from "./data/trace.js";
import { US_PER_S } from "./words.js";

const PAN_PX = 80;
/** Browsers limit how often the address may change. */
const REMEMBER_AFTER_MS = 150;

class Report {
  constructor(run) {
    this.run = run;
    this.panel = null;
    this.controls = {
      choose: (choice) => (location.hash = new URLSearchParams(choice)),
      remember: (changes) => this.remember(changes),
      redraw: () => this.player.redraw(),
      /** Pauses at a time, and frames the bounds; with null the view stays. */
      goTo: (us, bounds) => {
        this.player.play(false);
        this.player.seek(us);
        if (bounds !== null) this.map.viewport.frame(bounds);
      },
    };
    showHeader(run);
    showLists(run, this.controls.choose);
    const moveCursors = showCharts(run, (us) => this.player.seek(us));
    this.player = new Player(run.endUs, (us, isPlaying) => {
      this.map.draw(us, this.panel?.overlayAt(us, isPlaying));
      moveCursors(us);
      if (us !== this.drawnUs) {
        clearTimeout(this.rememberer);
        this.rememberer = setTimeout(() => this.remember(), REMEMBER_AFTER_MS);
      }
      this.drawnUs = us;
    });
    this.map = new ReplayMap(run, this.controls);
    byId("back").onclick = () => this.controls.choose({});
    byId("about").onclick = () => byId("help").showModal();
    addEventListener("hashchange", () => this.showChoice());
    addEventListener("keydown", (event) => this.onKey(event));
    this.showChoice();
  }

  remember(changes = {}) {
    if (location.hash !== this.shownHash) return; // Another choice is on its way.
    const choice = { ...Object.fromEntries(new URLSearchParams(location.hash.slice(1))), ...changes };
    choice.t = Math.round(this.player.us) / US_PER_S;
    if (!location.hash && !choice.t) return;
    history.replaceState(null, "", `${location.href.split("#")[0]}#${new URLSearchParams(choice)}`);
    this.shownHash = location.hash;
  }

  /** The function that makes the panel of this choice, if the run has it. */
  panelFor(choice) {
    const { run, controls } = this;
    const [rider, taxi, agent] = [run.riders.get(choice.get("rider")), run.taxis.get(choice.get("taxi")), choice.get("agent")];
    if (rider) return () => new RiderPanel(run, rider, controls, choice.get("round") - 1);
    if (taxi) return () => new TaxiPanel(run, taxi, controls);
    return Object.hasOwn(run.facts.names, agent) && (() => new AgentPanel(run, agent, controls));
  }

  showChoice() {
    const choice = new URLSearchParams(location.hash.slice(1));
    const [makePanel, { viewport }] = [this.panelFor(choice), this.map];
    if (makePanel && !this.run.trace.panels) {
      this.run.trace.unpackAll().then(() => this.showChoice());
      return;
    }
    const unknown = !makePanel && ["rider", "taxi", "agent"].find((name) => choice.has(name));
    byId("unknown").hidden = !unknown;
    if (unknown) byId("unknown").textContent = `This run has no ${unknown} "${choice.get(unknown)}". Pick one from the list, or search.`;
    const wasOpen = Boolean(this.panel);
    if (!wasOpen) this.opener = document.activeElement;
    byId("detail").hidden = !makePanel;
    byId("lists").hidden = Boolean(makePanel);
    document.body.classList.toggle("chosen", Boolean(makePanel));
    this.panel = makePanel ? makePanel() : null;
    const timeS = Number.parseFloat(choice.get("t"));
    if (Number.isFinite(timeS)) this.controls.goTo(Math.round(timeS * US_PER_S), null);
    this.shownHash = location.hash;
    this.remember();
    if (this.panel?.taxi) viewport.reveal(this.panel.taxi.track.pointAt(this.player.us));
    if (!this.panel?.rider && viewport.framed) viewport.frame();
    // After a click on the map the focus stays there, so that the arrow keys go on moving the replay.
    const focused = this.panel ? document.activeElement !== byId("movers") && byId("detail-title") : wasOpen && this.opener;
    document.body.classList.add("ready");
    if (focused) focused.focus({ preventScroll: true });
    if (this.panel || unknown) byId(this.panel ? "main" : "unknown").scrollIntoView({ block: "nearest" });
    byId("detail-body").scrollTop = 0;
    showTip(null, null);
    this.player.redraw();
  }

  onKey(event) {
    const { player, controls } = this;
    const { viewport } = this.map;
    const { key, target } = event;
    if (event.ctrlKey || event.metaKey || event.altKey || byId("help").open) return;
    if (target.matches("#search")) return;
    if (key.startsWith("Arrow") && !target.matches("body, #movers, #replay button, #scrubber")) return;
    if (key === " " && target.matches("button, select, summary, [type=checkbox]")) return;
    const stepUs = (event.shiftKey ? 120 : 10) * US_PER_S;
    const action = {
      " ": () => player.play(!player.isPlaying),
      arrowleft: () => player.seek(player.us - stepUs),
      arrowright: () => player.seek(player.us + stepUs),
      "[": () => player.changeSpeed(-1),
      "]": () => player.changeSpeed(1),
      "+": () => viewport.zoom(1.5),
      "=": () => viewport.zoom(1.5),
      "-": () => viewport.zoom(1 / 1.5),
      0: () => viewport.frame(),
      w: () => viewport.pan(0, PAN_PX),
      a: () => viewport.pan(PAN_PX, 0),
      s: () => viewport.pan(0, -PAN_PX),
      d: () => viewport.pan(-PAN_PX, 0),
      escape: () => controls.choose({}),
      "?": () => byId("help").showModal(),
      "/": () => {
        controls.choose({});
        this.showChoice();
        byId("search").select();
      },
    }[key.toLowerCase()];
    if (!action) return;
    event.preventDefault();
    action();
  }
}

try {
  window.report = new Report(new Run(await embeddedData()));
} catch (error) {
  byId("loading").textContent =
    `This report cannot be shown (${error.message}). Use a current browser, or run: taxibid view RUN --rebuild`;
  throw error;
}
