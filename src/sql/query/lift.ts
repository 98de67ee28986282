import { type Field, typeText } from '../../arrow/types.js';
import { childrenOf } from '../../plan/children.js';
import type { PlanningContext } from '../../plan/deferred.js';
import type { Plan } from '../../plan/nodes.js';
import { type Clauses, isQuery, nodesOf, parseClauses, splitOperands } from '../syntax/select.js';
import type { Source } from '../syntax/source.js';
import {
  group,
  inBrackets,
  mentions,
  type Node,
  planNode,
  render,
  someNode,
  wordOf,
} from '../syntax/tree.js';
import { bindNodes, haveSameFields, ifBinds, plansIn, queryNode } from './inspector.js';
import { splitLimit } from './limit.js';
import { pushFilters } from './push-filters.js';
import { firstCall, liftScalarCalls, misplacedCall } from './scalar-calls.js';
import { liftSimpleSelect } from './simple-select.js';
import { describeColumns } from './tables.js';
import { wholeSelect } from './whole-select.js';

/** The plan of a query whose names are resolved. It takes its shape when columns are known. */
export function deferQuery(source: Source, nodes: readonly Node[]): Plan {
  if (!readsPlans(nodes)) return queryNode(nodes);
  const plans = plansIn(nodes);
  // A loop reads its tables again on each turn.
  const inputs = mentions(nodes, ['RECURSIVE']) ? [...plans, ...plans] : plans;
  const label = `sql ${render(nodes, { tableOf: () => '…' })}`;
  const plan: Plan = {
    kind: 'deferred',
    label,
    inputs,
    expand: (context) => new Lifter(source, context).lift(nodes),
  };
  depths.set(plan, depthOf(plans) + 1);
  return plan;
}

const depths = new WeakMap<Plan, number>();

/** The most queries that lie one on another in any of the plans. */
export function depthOf(plans: readonly Plan[]): number {
  return plans.reduce((most, plan) => {
    const depth = depths.get(plan) ?? depthOf(childrenOf(plan));
    depths.set(plan, depth);
    return Math.max(most, depth);
  }, 0);
}

function readsPlans(nodes: readonly Node[]): boolean {
  return someNode(nodes, (node) => node.plan || node.predictor);
}

/**
 * Lifts as much of a query as it safely can into filter, sort, project and limit nodes. What is
 * left is for DuckDB to run whole, and is opaque to the optimiser.
 */
class Lifter {
  readonly #source: Source;
  readonly #context: PlanningContext;

  constructor(source: Source, context: PlanningContext) {
    this.#source = source;
    this.#context = context;
  }

  async lift(given: readonly Node[]): Promise<Plan> {
    const inner = given.length === 1 && !given[0].predictor ? inBrackets(given[0]) : undefined;
    if (inner) return this.lift(inner);
    if (given.length === 1 && given[0].plan) return given[0].plan;
    if (['DESCRIBE', 'DESC'].includes(wordOf(given[0]))) return this.#describe(given.slice(1));

    const context = this.#context;
    let expected = firstCall(given) ? undefined : await bindNodes(context, given);
    const nodes = await this.#liftSubqueries(bracketOperands(given));
    // Bound apart, a bare NULL or string has a type of its own, where it would have taken another's.
    if (expected && !haveSameFields(await ifBinds(bindNodes(context, nodes)), expected)) {
      return queryNode(given);
    }

    const parsed = parseClauses(nodes);
    const call = firstCall(nodes);
    if (!parsed && call) throw misplacedCall(this.#source, call);
    if (!parsed) return queryNode(nodes);
    const clauses = await liftScalarCalls(context, this.#source, parsed);
    expected ??= await bindNodes(context, nodesOf(clauses));
    return this.#liftSelect(await pushFilters(context, clauses), expected);
  }

  async #liftSelect(clauses: Clauses, expected: readonly Field[]): Promise<Plan> {
    const { rest, limit } = await splitLimit(this.#context, clauses);
    const simple = await liftSimpleSelect(this.#context, rest, expected);
    if (!simple && clauses.has('ORDER')) return wholeSelect(this.#context, clauses);
    const input = simple ?? (await wholeSelect(this.#context, rest));
    return limit ? { kind: 'limit', input, ...limit } : input;
  }

  /** Puts a plan in place of each subquery that reads plans and needs nothing from outside. */
  async #liftSubqueries(nodes: readonly Node[]): Promise<Node[]> {
    const lifted: Node[] = [];
    for (const [at, node] of nodes.entries()) {
      const { children } = node;
      if (!children || !readsPlans(children)) {
        lifted.push(node);
        continue;
      }
      // ARRAY keeps an order only from the ORDER BY that it can see.
      const mayMove = isQuery(inBrackets(node)) && wordOf(nodes[at - 1]) !== 'ARRAY';
      if (mayMove && (await this.#standsAlone(children))) {
        lifted.push(planNode(await this.lift(children), node));
      } else {
        const call = isQuery(children) ? firstCall(children) : undefined;
        if (call) throw misplacedCall(this.#source, call);
        lifted.push({ ...node, children: await this.#liftSubqueries(children) });
      }
    }
    return lifted;
  }

  async #standsAlone(query: readonly Node[]): Promise<boolean> {
    if (someNode(query, (node) => node.isLocal)) return false;
    // With a scalar call it cannot be bound yet, and there is no other way to run it.
    return Boolean(firstCall(query) ?? (await ifBinds(bindNodes(this.#context, query))));
  }

  async #describe(query: readonly Node[]): Promise<Plan> {
    const fields = await this.#context.fieldsOf(await this.lift(query));
    return describeColumns(fields.map(({ name, type }) => ({ name, type: typeText(type) })));
  }
}

/** With each operand of a UNION in brackets, and so a subquery like any other. */
function bracketOperands(nodes: readonly Node[]): readonly Node[] {
  const parts = ['WITH', 'SUMMARIZE'].includes(wordOf(nodes[0])) ? undefined : splitOperands(nodes);
  if (!parts) return nodes;
  return parts.flatMap(({ operand, after }) =>
    operand.length > 1 ? [group(operand, operand[0]), ...after] : [...operand, ...after],
  );
}
