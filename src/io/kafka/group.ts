import { setTimeout as sleep } from 'node:timers/promises';
import type { Consumer } from '@platformatic/kafka';
import { untilAborted } from '../../common/abort.js';
import { warn } from '../../common/events.js';
import { Notifier } from '../../common/notifier.js';
import { type Cluster, inTime } from './cluster.js';
import type { Cursor } from './cursor.js';
import { explainKafkaError, isRebalance } from './errors.js';
import { keyOf } from './partition.js';

const DEFAULT_SESSION_MS = 15_000;
const HEARTBEAT_MS = 1000;
const COMMIT_INTERVAL_MS = 200;
const COMMIT_MS = 15_000;
const LAST_COMMIT_MS = 5000;
const LEAVE_MS = 2000;

export interface GroupOptions {
  groupId: string;
  sessionTimeoutMs?: number;
  /** The cursors whose safe offsets are to be committed. */
  cursors(): Iterable<Cursor>;
  /** Called with `keyOf` each partition that is now this member's. */
  onAssigned(partitions: Set<string>): void;
  onFailure(error: unknown): void;
}

/** Membership of a consumer group, which shares out the partitions and keeps their offsets. */
export class Group {
  readonly #cluster: Cluster;
  readonly #options: GroupOptions;
  readonly #changes = new Notifier();
  #topics: string[];
  #member: Consumer | undefined;
  #assigned = new Set<string>();
  /** Why the member must be replaced. Without an error, its subscription has changed. */
  #trouble: { error?: unknown } | undefined;
  #commitTimer: NodeJS.Timeout | undefined;
  #lastCommit: Promise<unknown> = Promise.resolve();

  constructor(cluster: Cluster, topics: string[], options: GroupOptions) {
    this.#cluster = cluster;
    this.#topics = topics;
    this.#options = options;
    this.#stayJoined().catch(options.onFailure);
  }

  /** Joins anew, which has the group share out the partitions again. */
  subscribe(topics: string[]): void {
    this.#topics = topics;
    this.#replaceMember(this.#member);
  }

  #replaceMember(member: Consumer | undefined, error?: unknown): void {
    if (member !== this.#member) return;
    this.#trouble ??= { error };
    this.#changes.notify();
  }

  /** The client rejoins by itself in a rebalance, but never looks for a coordinator that has moved. */
  async #stayJoined(): Promise<never> {
    const { signal } = this.#cluster;
    let waitAfter = this.#cluster.outage();
    for (;;) {
      const member = this.#newMember();
      try {
        await untilAborted(member.joinGroup({}), signal);
        waitAfter = this.#cluster.outage();
        await untilAborted(
          this.#changes.until(() => this.#trouble !== undefined),
          signal,
        );
        if (this.#trouble?.error) throw this.#trouble.error;
      } catch (error) {
        await waitAfter(error);
      }
    }
  }

  #newMember(): Consumer {
    const { groupId, sessionTimeoutMs = DEFAULT_SESSION_MS } = this.#options;
    const rebalanceTimeout = Math.max(sessionTimeoutMs, 30_000);
    const member = new this.#cluster.library.Consumer({
      ...this.#cluster.clientOptions,
      groupId,
      sessionTimeout: sessionTimeoutMs,
      heartbeatInterval: Math.min(HEARTBEAT_MS, Math.floor(sessionTimeoutMs / 3)),
      rebalanceTimeout,
      requestTimeout: rebalanceTimeout + 5000,
    });
    // Under the old id, so that the group does not wait for a member that is gone.
    member.memberId = this.#member?.memberId ?? null;
    if (this.#member) disconnect(this.#member);
    this.#member = member;
    this.#trouble = undefined;

    member.topics.trackAll(...this.#topics);
    member.on('error', (error) => this.#replaceMember(member, error));
    member.on('consumer:heartbeat:error', ({ error }) => this.#replaceMember(member, error));
    // The last chance to spare a partition's next owner what is done already.
    member.on('consumer:group:rebalance', () => void this.#commit().catch(() => {}));
    member.on('consumer:group:join', ({ assignments = [] }) => {
      if (member !== this.#member) return;
      const keys = assignments.flatMap(({ topic, partitions }) =>
        partitions.map((partition) => keyOf({ topic, partition })),
      );
      this.#assigned = new Set(keys);
      this.#options.onAssigned(this.#assigned);
      this.commitSoon();
    });
    return member;
  }

  /** Commits the safe offsets in a moment, along with any that become safe meanwhile. */
  commitSoon(): void {
    if (this.#cluster.signal.aborted) return;
    this.#commitTimer ??= setTimeout(() => {
      const member = this.#member;
      this.#lastCommit = this.#lastCommit
        .then(() => {
          this.#commitTimer = undefined;
          return this.#commit();
        })
        // Joining, for either reason, is followed by another commit.
        .catch((error) => isRebalance(error) || this.#replaceMember(member, error));
    }, COMMIT_INTERVAL_MS);
  }

  async #commit(): Promise<void> {
    const due = [...this.#options.cursors()].filter(
      (cursor) => cursor.safe !== cursor.committed && this.#assigned.has(keyOf(cursor)),
    );
    if (due.length === 0) return;
    const offsets = due.map(({ topic, partition, safe }) => ({
      topic,
      partition,
      offset: BigInt(safe),
      leaderEpoch: -1,
    }));
    await inTime((this.#member as Consumer).commit({ offsets }), COMMIT_MS);
    for (const [index, cursor] of due.entries()) cursor.committed = Number(offsets[index].offset);
  }

  /** Commits what is safe, and hands the partitions to the other members. */
  async leave(): Promise<void> {
    clearTimeout(this.#commitTimer);
    const member = this.#member as Consumer;
    await untilAborted(this.#commitAtLast(), AbortSignal.timeout(LAST_COMMIT_MS)).catch((cause) => {
      const reason =
        cause?.code === 'ABORTED'
          ? 'Kafka did not answer in time.'
          : explainKafkaError(cause, this.#cluster.brokers).error.message;
      const group = `the group "${this.#options.groupId}"`;
      warn(
        'INFERFRAME_NOT_COMMITTED',
        `The last offsets of ${group} were not committed, so some messages will be read again. ${reason}`,
      );
    });
    const leaving = member.leaveGroup(false);
    await untilAborted(leaving, AbortSignal.timeout(LEAVE_MS)).catch(() => {});
    disconnect(member);
  }

  async #commitAtLast(): Promise<void> {
    await this.#lastCommit;
    const deadline = performance.now() + LAST_COMMIT_MS;
    for (;;) {
      try {
        return await this.#commit();
      } catch (error) {
        if (!isRebalance(error) || performance.now() > deadline) throw error;
        await sleep(COMMIT_INTERVAL_MS);
      }
    }
  }
}

/** Ends a member's connections and heartbeats without a word to the group. */
function disconnect(member: Consumer): void {
  member.memberId = null;
  member.leaveGroup(false, () => {});
  member.close().catch(() => {});
}
