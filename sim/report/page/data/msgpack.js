// Decodes the bodies of the trace, which the page holds as they were sent.

const TEXT_SLOTS = 262139;
const utf8 = new TextDecoder("utf-8", { ignoreBOM: true });

export class Unpacker {
  constructor(bytes) {
    this.bytes = bytes;
    this.recentTexts = new Array(TEXT_SLOTS).fill("");
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  }

  valueAt(offset) {
    this.at = offset;
    return this.next();
  }

  next() {
    const tag = this.bytes[this.at++];
    if (tag < 0x80) return tag;
    if (tag < 0x90) return this.map(tag - 0x80);
    if (tag < 0xa0) return this.list(tag - 0x90);
    if (tag < 0xc0) return this.text(tag - 0xa0);
    if (tag >= 0xe0) return tag - 0x100;
    if (tag <= 0xc3) return tag === 0xc0 ? null : tag === 0xc3;
    if (tag <= 0xc6) return this.opaque(this.unsigned(1 << (tag - 0xc4)));
    if (tag <= 0xc9) return this.opaque(this.unsigned(1 << (tag - 0xc7)) + 1);
    if (tag === 0xca) return this.view.getFloat32(this.take(4));
    if (tag === 0xcb) return this.view.getFloat64(this.take(8));
    if (tag <= 0xcf) return this.unsigned(1 << (tag - 0xcc));
    if (tag <= 0xd3) return this.signed(1 << (tag - 0xd0));
    if (tag <= 0xd8) return this.opaque((1 << (tag - 0xd4)) + 1);
    if (tag <= 0xdb) return this.text(this.unsigned(1 << (tag - 0xd9)));
    if (tag <= 0xdd) return this.list(this.unsigned(2 << (tag - 0xdc)));
    return this.map(this.unsigned(2 << (tag - 0xde)));
  }

  take(size) {
    this.at += size;
    return this.at - size;
  }

  unsigned(size, value = 0) {
    while (size--) value = value * 256 + this.bytes[this.at++];
    return value;
  }

  signed(size) {
    return this.unsigned(size - 1, this.view.getInt8(this.take(1)));
  }

  opaque(size) {
    this.take(size);
    return `(${size} bytes)`;
  }

  text(size) {
    const start = this.take(size);
    const { bytes, recentTexts } = this;
    // The same few keys and ids come again and again, and finding one is quicker than making it anew.
    let slot = size;
    for (let at = start; at < start + size; at++) slot = (slot * 131 + bytes[at]) % TEXT_SLOTS;
    const known = recentTexts[slot];
    let isSame = known.length === size;
    for (let n = 0; isSame && n < size; n++) isSame = bytes[start + n] < 0x80 && known.charCodeAt(n) === bytes[start + n];
    return isSame ? known : (recentTexts[slot] = utf8.decode(bytes.subarray(start, start + size)));
  }

  list(size) {
    const items = [];
    while (size--) items.push(this.next());
    return items;
  }

  map(size) {
    const fields = Object.create(null);
    while (size--) fields[this.next()] = this.next();
    return fields;
  }
}
