import type { Partition } from './partition.js';

/** How far one partition has been read, and how much of that is safe in the sink. */
export class Cursor implements Partition {
  readonly topic: string;
  readonly partition: number;
  /** The first offset that is not to be read. */
  readonly end: number;
  /** The next offset to fetch. */
  position: number;
  /** Every message before this offset is in the sink. */
  safe: number;
  /** What the group was last told. */
  committed: number | undefined;
  readonly #onTheirWay: { end: number; hasArrived: boolean }[] = [];

  constructor({ topic, partition }: Partition, start: number, end: number) {
    this.topic = topic;
    this.partition = partition;
    this.end = end;
    this.position = start;
    this.safe = start;
  }

  get isFinished(): boolean {
    return this.position >= this.end;
  }

  /** Notes that the messages up to `end` have left, and gives the call for their arrival. */
  send(end: number): () => void {
    const stretch = { end, hasArrived: false };
    const stretches = this.#onTheirWay;
    stretches.push(stretch);
    return () => {
      stretch.hasArrived = true;
      // One that overtakes another makes nothing safe until that one has arrived too.
      while (stretches[0]?.hasArrived) {
        this.safe = stretches[0].end;
        stretches.shift();
      }
    };
  }
}
