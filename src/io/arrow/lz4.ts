import { dataView } from '../../arrow/bytes.js';
import { copyBytes } from '../../arrow/take.js';

const MAGIC = 0x184d2204;
const [HAS_BLOCK_CHECKSUMS, HAS_CONTENT_SIZE] = [0x10, 0x08];
const STORED = 0x8000_0000;
const SHORTEST_MATCH = 4;

/** Unpacks one LZ4 frame, which is how pandas and pyarrow compress Feather files by default. */
export function decompressLz4(frame: Uint8Array): Uint8Array {
  const blocks = blocksOf(frame);
  // The first pass only measures, so that the output is allocated once and no larger than needed.
  const output = new Uint8Array(blocks.reduce((end, block) => unpack(block, undefined, end), 0));
  blocks.reduce((end, block) => unpack(block, output, end), 0);
  return output;
}

interface Block {
  bytes: Uint8Array;
  isCompressed: boolean;
}

function blocksOf(frame: Uint8Array): Block[] {
  const view = dataView(frame);
  if (view.getUint32(0, true) !== MAGIC) throw damaged();
  const flags = frame[4];
  const blocks: Block[] = [];
  for (let at = flags & HAS_CONTENT_SIZE ? 15 : 7; ; ) {
    if (at + 4 > frame.length) throw damaged();
    const header = view.getUint32(at, true);
    if (header === 0) return blocks;
    const end = at + 4 + (header & ~STORED);
    blocks.push({ bytes: frame.subarray(at + 4, end), isCompressed: !(header & STORED) });
    at = end + (flags & HAS_BLOCK_CHECKSUMS ? 4 : 0);
  }
}

/** Writes a block from `start`, and gives where it ends. A match may reach into earlier blocks. */
function unpack({ bytes, isCompressed }: Block, output: Uint8Array | undefined, start: number) {
  if (!isCompressed) {
    output?.set(bytes, start);
    return start + bytes.length;
  }
  let [from, to] = [0, start];
  // A length of 15 goes on in the next bytes, up to the first that is not 255.
  const readLength = (first: number) => {
    if (first < 15) return first;
    let length = first;
    do length += bytes[from];
    while (bytes[from++] === 255);
    return length;
  };
  for (;;) {
    const token = bytes[from++];
    const literals = readLength(token >> 4);
    if (!(from + literals <= bytes.length)) throw damaged();
    if (output) copyBytes(bytes, from, output, to, literals);
    from += literals;
    to += literals;
    if (from === bytes.length) return to;

    const distance = bytes[from++] | (bytes[from++] << 8);
    const end = to + readLength(token & 15) + SHORTEST_MATCH;
    if (distance === 0 || distance > to) throw damaged();
    // Byte by byte, since a match may overlap what it writes.
    if (output) for (let at = to; at < end; at++) output[at] = output[at - distance];
    to = end;
  }
}

function damaged(): Error {
  return new Error('its LZ4 data is damaged');
}
