import { redactUrl, redactUrlsIn } from '../../common/redact-url.js';
import { childrenOf } from '../../plan/children.js';
import type { Item, Plan, PredictNode } from '../../plan/nodes.js';
import { ROW } from '../../plan/verbs/row-order.js';
import { counted, shorten, sum, visible } from './text.js';

const MAX_LINE_WIDTH = 100;
/** A frame that is joined to itself again and again would print for ever. */
const MAX_LINES = 200;

/** The steps of a frame, from its source down. It runs nothing and shows no secret. */
export function formatPlan(plan: Plan): string {
  const lines = ['DataFrame'];
  function add(last: Plan, indent: string) {
    const steps: Plan[] = [];
    for (let step: Plan | undefined = last; step; step = childrenOf(step)[0]) steps.push(step);
    for (const step of steps.reverse()) {
      if (lines.length > MAX_LINES) return;
      if (step.kind === 'deferred' && step.label === undefined) continue;
      const text = redactUrlsIn(describe(step))
        .trim()
        .replace(/\s+/g, ' ')
        .slice(0, MAX_LINE_WIDTH * 4);
      lines.push(indent + shorten(visible(text), MAX_LINE_WIDTH));
      for (const other of childrenOf(step).slice(1)) add(other, `${indent}│ `);
    }
  }
  add(plan, '  ');
  return [...lines, ...(lines.length > MAX_LINES ? ['  …'] : [])].join('\n');
}

function describe(step: Plan): string {
  switch (step.kind) {
    case 'data': {
      const rows = counted(sum(step.batches.map((batch) => batch.rows)), 'row');
      return `${rows} in memory: ${step.fields.map((field) => field.name).join(', ')}`;
    }
    case 'files':
      return `read ${step.format} ${step.paths.map(redactUrl).join(', ')}`;
    case 'stream':
    case 'map':
      return step.label;
    case 'deferred':
      return step.label ?? '';
    case 'query':
      return step.label ?? `sql ${step.sql}`;
    case 'project':
      return `${step.keepOthers ? 'withColumns' : 'select'} ${describeItems(step.items)}`;
    case 'filter':
      return `filter ${step.sql}`;
    case 'sort':
      return `sort ${step.keys.map((key) => key.sql + (key.descending ? ' DESC' : '')).join(', ')}`;
    case 'limit': {
      const offset = step.offset > 0 ? `offset ${step.offset} ` : '';
      return offset + (step.count === undefined ? '' : `limit ${step.count}`);
    }
    case 'predict':
      return describePredict(step);
    case 'aggregate': {
      const keys = step.keys.length > 0 ? `groupBy ${describeItems(step.keys)}` : '';
      return `${keys} agg ${describeItems(step.aggregates)}`;
    }
    case 'join': {
      const keys = step.keys.map(({ left, right }) =>
        left === right ? left : `${left} = ${right}`,
      );
      return `${step.how} join${keys.length > 0 ? ` on ${keys.join(', ')}` : ''}`;
    }
    case 'setOperation':
      return step.operation;
    case 'windowed':
      return describe({ ...step.step, input: step.input }).replaceAll(ROW, '<row order>');
    default:
      return describeVerb(step);
  }
}

function describeItems(items: readonly Item[]): string {
  const named = ({ sql, name }: Item) =>
    name === undefined || sql === `"${name}"` ? (name ?? sql) : `${name} = ${sql}`;
  return items.map(named).join(', ');
}

function describePredict({ provider, inputs }: PredictNode): string {
  const model = provider.options.model ?? provider.options.modelName;
  const columns = inputs.flatMap((input) => input.sql).join(', ');
  return `predict with ${provider.name}${typeof model === 'string' ? ` model "${model}"` : ''} on ${columns}`;
}

/** Any other verb: its name, and whichever of its settings are set. */
function describeVerb(verb: { kind: string; input?: Plan; other?: Plan }): string {
  const { kind, input, other, ...settings } = verb;
  const parts = Object.entries(settings)
    .map(([name, value]) => [name, describeSetting(value)])
    .filter(([, text]) => text !== '');
  const texts = parts.map(([name, text]) => (parts.length > 1 ? `${name}: ${text}` : text));
  return `${kind} ${texts.join('; ')}`;
}

function describeSetting(value: unknown): string {
  if (value === undefined || value === null || value === false) return '';
  if (typeof value !== 'object') return String(value);
  if ('sql' in value) return describeItems([value as Item]);
  const parts = Object.values(value).map(describeSetting).filter(Boolean);
  return parts.join(Array.isArray(value) ? ', ' : ' → ');
}
