import { copyBlock } from '../../arrow/bytes.js';
import { KERNEL_CODE } from './kernel-code.js';

/** What a kernel gives for true. */
type Flag = 0 | 1;
type Bounds = (source: number, length: number, target: number) => Flag;

/** The functions of `kernels/`, where they are described. They take addresses in the workspace. */
export interface Kernels {
  inflateSnappy(source: number, length: number, target: number, size: number): Flag;
  deflateSnappy(source: number, length: number, target: number, table: number): number;
  allLevelsAre(source: number, length: number, count: number, level: number): Flag;
  findListStarts(source: number, length: number, count: number, target: number): number;
  lookUp(
    source: number,
    length: number,
    count: number,
    dictionary: number,
    entries: number,
    width: number,
    target: number,
  ): Flag;
  findStrings(source: number, length: number, count: number, spans: number): Flag;
  totalLength(spans: number, count: number): number;
  gatherStrings(spans: number, count: number, to: number, ends: number, first: number): Flag;
  boundsOfInt32: Bounds;
  boundsOfInt64: Bounds;
  boundsOfFloat: Bounds;
  boundsOfDouble: Bounds;
}

interface Memory {
  buffer: SharedArrayBuffer;
  grow(pages: number): number;
}

/** The little that is used of it: Node's types leave it out. */
declare const WebAssembly: {
  Module: new (code: Uint8Array) => object;
  Memory: new (limits: { initial: number; maximum: number; shared: true }) => Memory;
  Instance: new (module: object, imports: object) => { exports: Kernels };
};

const PAGE = 1 << 16;
const MAX_PAGES = 1 << 15;
/** The kernels reach this far past the end of what they are given. */
const SLACK = 64;
const IDLE_MS = 5000;

let compiled: object | undefined;

/** The kernels, and memory for them to work in. */
export class Workspace {
  static readonly #idle: Workspace[] = [];
  static #trimTimer: NodeJS.Timeout | undefined;

  readonly kernels: Kernels;
  /** Shared only so that it never moves as it grows, while the system reads into it. */
  readonly #memory = new WebAssembly.Memory({ initial: 1, maximum: MAX_PAGES, shared: true });
  #buffer = this.#memory.buffer;
  #used = 0;

  private constructor() {
    compiled ??= new WebAssembly.Module(Buffer.from(KERNEL_CODE, 'base64'));
    this.kernels = new WebAssembly.Instance(compiled, { env: { memory: this.#memory } }).exports;
  }

  /** One that is the caller's alone, until `giveBack`. */
  static borrow(): Workspace {
    return Workspace.#idle.pop() ?? new Workspace();
  }

  /** Each reserves gigabytes of addresses, which a limit on the process may not allow. */
  static canBorrow(): boolean {
    try {
      Workspace.borrow().giveBack();
      return true;
    } catch {
      return false;
    }
  }

  /** No read or write of its memory may still be under way. */
  giveBack(): void {
    this.#used = 0;
    Workspace.#idle.push(this);
    Workspace.#trimTimer ??= setTimeout(() => Workspace.#trim(), IDLE_MS).unref();
  }

  /** Memory never shrinks, so even a busy process lets go of it now and then. */
  static #trim(): void {
    Workspace.#idle.length = 0;
    Workspace.#trimTimer = undefined;
  }

  /** The address of `length` bytes. Throws a RangeError once 2 GiB are taken. */
  allocate(length: number): number {
    const address = this.#used;
    this.#used += Math.ceil(length / SLACK + 1) * SLACK;
    if (this.#used > this.#buffer.byteLength) {
      this.#memory.grow(Math.ceil((this.#used - this.#buffer.byteLength) / PAGE));
      this.#buffer = this.#memory.buffer;
    }
    return address;
  }

  bytes(address: number, length: number): Uint8Array {
    return new Uint8Array(this.#buffer, address, length);
  }

  copy(address: number, source: Uint8Array): void {
    copyBlock(source, this.bytes(address, source.length), 0);
  }

  words(address: number, count: number): Int32Array {
    return new Int32Array(this.#buffer, address, count);
  }
}

/** A part of a workspace that is used again and again, and moves when it must grow. */
export class Scratch {
  readonly #workspace: Workspace;
  #address = 0;
  #capacity = -1;

  constructor(workspace: Workspace) {
    this.#workspace = workspace;
  }

  /** The address of `length` bytes, in place of whatever it held. */
  reserve(length: number): number {
    if (length > this.#capacity) {
      this.#capacity = Math.ceil(length * 1.5);
      this.#address = this.#workspace.allocate(this.#capacity);
    }
    return this.#address;
  }
}
