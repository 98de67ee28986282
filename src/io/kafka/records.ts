import type { RecordsBatch } from '@platformatic/kafka';
import type { Partition } from './partition.js';

export interface Message extends Partition {
  offset: number;
  timeMs: number;
  /** Whether the time is the broker's, not the producer's. */
  isAppendTime: boolean;
  leaderEpoch: number;
  key: Buffer | null;
  value: Buffer;
  headers: [name: Buffer | null, value: Buffer | null][];
}

/** One partition's part of the answer to a fetch. */
export interface FetchedPartition {
  records?: RecordsBatch[];
  /** Only where committed messages were asked for. */
  abortedTransactions?: { producerId: bigint; firstOffset: bigint }[] | null;
}

const IS_APPEND_TIME = 1 << 3;
const IS_TRANSACTIONAL = 1 << 4;
const IS_CONTROL = 1 << 5;

/**
 * Adds the messages from offset `position` and before `end`, but for those without a value, which
 * mark a deletion. Gives the offset to fetch next.
 */
export function readMessages(
  { records = [], abortedTransactions }: FetchedPartition,
  { topic, partition, position, end }: Partition & { position: number; end: number },
  messages: Message[],
): number {
  let abortedAhead = abortedTransactions ?? [];
  const aborting = new Set<bigint>();
  let next = position;
  for (const batch of records) {
    const { attributes, producerId, partitionLeaderEpoch: leaderEpoch } = batch;
    const first = Number(batch.firstOffset);
    const last = first + batch.lastOffsetDelta;
    next = Math.max(next, Math.min(last + 1, end));

    for (const begun of abortedAhead) if (begun.firstOffset <= last) aborting.add(begun.producerId);
    abortedAhead = abortedAhead.filter(({ firstOffset }) => firstOffset > last);
    if (attributes & IS_CONTROL) {
      aborting.delete(producerId);
      continue;
    }
    if (attributes & IS_TRANSACTIONAL && aborting.has(producerId)) continue;

    const isAppendTime = (attributes & IS_APPEND_TIME) !== 0;
    const baseMs = Number(isAppendTime ? batch.maxTimestamp : batch.firstTimestamp);
    for (const { offsetDelta, timestampDelta, key, value, headers } of batch.records) {
      const offset = first + offsetDelta;
      if (offset < position || offset >= end || !value) continue;
      const timeMs = isAppendTime ? baseMs : baseMs + Number(timestampDelta);
      messages.push({
        topic,
        partition,
        offset,
        timeMs,
        isAppendTime,
        leaderEpoch,
        key,
        value,
        headers,
      });
    }
  }
  return next;
}
