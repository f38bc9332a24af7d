// The data that is embedded in the page, and the rows of the trace among it.
import { Unpacker } from "./msgpack.js";

const ARRAY_TYPES = {
  uint8: Uint8Array, uint16: Uint16Array, uint32: Uint32Array, int32: Int32Array,
  float32: Float32Array, float64: Float64Array,
};

const FOR_PANELS = ["otherBodies", "panels"];

function fromBase64(text) {
  if (Uint8Array.fromBase64) return Uint8Array.fromBase64(text);
  const letters = atob(text);
  const bytes = new Uint8Array(letters.length);
  for (let at = 0; at < bytes.length; at++) bytes[at] = letters.charCodeAt(at);
  return bytes;
}

async function inflated(node) {
  const stream = new Response(fromBase64(node.textContent)).body.pipeThrough(new DecompressionStream("deflate"));
  return [node.dataset.array, new ARRAY_TYPES[node.dataset.type](await new Response(stream).arrayBuffer())];
}

export async function embeddedData() {
  const nodes = [...document.querySelectorAll("script[data-array]")].filter((node) => !FOR_PANELS.includes(node.dataset.array));
  const arrays = Object.fromEntries(await Promise.all(nodes.map(inflated)));
  return { arrays, facts: JSON.parse(new TextDecoder().decode(arrays.facts)) };
}

/** How many of the sorted values are at most `limit`. */
export function countUpTo(values, limit, valueOf = (value) => value) {
  let [low, high] = [0, values.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (valueOf(values[middle]) <= limit) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Rows are numbered in the order of sending. */
export class Trace {
  constructor(arrays, facts) {
    this.arrays = arrays;
    this.facts = facts;
    this.replayBodies = new Unpacker(arrays.replayBodies);
    this.otherBodies = null;
    this.bodyOffsets = new Uint32Array(arrays.bodySizes.length);
    for (let n = 1; n < this.bodyOffsets.length; n++) this.bodyOffsets[n] = this.bodyOffsets[n - 1] + arrays.bodySizes[n - 1];
  }

  /** Until this is done, only rows of the replay's kinds can be read, and no panel. */
  unpackAll() {
    const unpack = (name) => inflated(document.querySelector(`[data-array=${name}]`));
    this.unpacking ??= Promise.all(FOR_PANELS.map(unpack)).then((arrays) => {
      for (const [name, bytes] of arrays) this[name] = new Unpacker(bytes);
    });
    return this.unpacking;
  }

  bodyAt(offset) {
    const beyond = offset - this.arrays.replayBodies.length;
    return beyond < 0 ? this.replayBodies.valueAt(offset) : this.otherBodies.valueAt(beyond);
  }

  row(n) {
    const { arrays, facts } = this;
    const fate = facts.fates[arrays.fate[n]];
    return {
      us: arrays.sentUs[n],
      delayMs: arrays.delayMs[n] < 0 ? null : arrays.delayMs[n],
      sender: facts.addresses[arrays.sender[n]],
      receiver: facts.addresses[arrays.receiver[n]] ?? null,
      request: facts.requests[arrays.request[n]] ?? null,
      kind: facts.kinds[arrays.kind[n]],
      bytes: arrays.bytes[n],
      fate,
      isLost: !facts.notLost.includes(fate),
      body: arrays.body[n] < 0 ? null : this.bodyAt(this.bodyOffsets[arrays.body[n]]),
    };
  }

  numbersWhere(test) {
    const numbers = [];
    for (let n = 0; n < this.arrays.kind.length; n++) if (test(n)) numbers.push(n);
    return numbers;
  }

  numbersOfKinds(kinds) {
    const wanted = this.facts.kinds.map((kind) => kinds.includes(kind));
    return this.numbersWhere((n) => wanted[this.arrays.kind[n]]);
  }

  rowsAbout(request) {
    const wanted = this.facts.requests.indexOf(request);
    return this.numbersWhere((n) => this.arrays.request[n] === wanted).map((n) => this.row(n));
  }

  messageNumbersOf(address) {
    const wanted = this.facts.addresses.indexOf(address);
    const { sender, receiver } = this.arrays;
    return this.numbersWhere((n) => receiver[n] === wanted || (sender[n] === wanted && receiver[n] >= 0));
  }
}
