export interface Partition {
  topic: string;
  partition: number;
}

/** A topic's name cannot hold a colon. */
export function keyOf({ topic, partition }: Partition): string {
  return `${topic}:${partition}`;
}

export function groupBy<Item, Key>(items: Iterable<Item>, key: (item: Item) => Key) {
  const groups = new Map<Key, Item[]>();
  for (const item of items) {
    const group = groups.get(key(item));
    if (group) group.push(item);
    else groups.set(key(item), [item]);
  }
  return groups;
}
