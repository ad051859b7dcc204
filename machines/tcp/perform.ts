// Turns the pure steps of protocols/tcp into the chart's actions.

import { type AnyActorScope, type AnyMachineSnapshot, enqueueActions } from 'xstate';
import type { Step, TcpEffect } from '../../protocols/tcp/effects.ts';
import type { Tcb } from '../../protocols/tcp/tcb.ts';
import { updateTcb } from '../../protocols/tcp/update-tcb.ts';
import type { ChartEvent } from './vocabulary.ts';

interface ChartStep extends Step {
  readonly raised?: readonly ChartEvent[];
}

/** What XState gives to each action of one transition. */
interface Microstep {
  readonly internalQueue: ChartEvent[];
  /** The snapshot that an earlier one has made. It is not out yet, so the next may go on with it. */
  draft?: AnyMachineSnapshot;
}

/**
 * What XState's `emit` hands to its executor. XState keeps these in a list, which Node 20 sooner or later takes to making
 * in the old generation. All that the list holds then outlives the young one, so this holds nothing once it has run.
 */
class Emission {
  readonly type = 'xstate.emit';
  readonly exec = runEmission;
  readonly info: Emission = this;
  params: { readonly event: TcpEffect } | undefined;

  constructor(
    readonly scope: AnyActorScope,
    event: TcpEffect,
  ) {
    this.params = { event };
  }
}

function runEmission(emission: Emission, { event }: { event: TcpEffect }): void {
  const { scope } = emission;
  emission.params = undefined;
  scope.defer(() => scope.emit(event));
}

/** `{ ...snapshot, context }`. On Node 20 each spread of a spread has a new shape, which slows down all that reads it. */
function withContext(snapshot: AnyMachineSnapshot, context: Tcb): AnyMachineSnapshot {
  const { status, output, error, machine, _nodes, value, tags, children, historyValue } = snapshot;
  const { matches, hasTag, can, getMeta, toJSON } = snapshot;
  return {
    status,
    output,
    error,
    machine,
    context,
    _nodes,
    value,
    tags,
    children,
    historyValue,
    matches,
    hasTag,
    can,
    getMeta,
    toJSON,
  } as AnyMachineSnapshot;
}

/**
 * An action that assigns a step's update, emits its effects, and raises its events.
 *
 * What it means stands in the `enqueueActions`. But XState's `assign` works out the state value and the tags anew, and
 * copies the context field by field, which takes many times as long as the step. So the hook by which XState resolves
 * its built-in actions is replaced with one that does the same directly. A test holds the two equal, and package.json
 * holds XState to one minor version.
 */
export function perform<Event = ChartEvent, Params extends string | null | undefined = undefined>(
  step: (tcb: Tcb, event: Event, params: Params) => ChartStep,
) {
  const action = enqueueActions<Tcb, ChartEvent, Params, ChartEvent, never, never, never, never, TcpEffect>(
    ({ context, event, enqueue }, params) => {
      const { update, effects = [], raised = [] } = step(context, event as Event, params);
      if (update) enqueue.assign(() => update);
      for (const effect of effects) enqueue.emit(effect);
      for (const next of raised) enqueue.raise(next);
    },
  );

  function resolve(
    scope: AnyActorScope,
    snapshot: AnyMachineSnapshot,
    { event }: { event: Event },
    params: Params,
    _action: unknown,
    microstep: Microstep,
  ) {
    const { update, effects, raised } = step(snapshot.context, event, params);
    if (raised) for (const next of raised) microstep.internalQueue.push(next);
    if (update && snapshot === microstep.draft) Object.assign(snapshot.context, update);
    else if (update) microstep.draft = withContext(snapshot, updateTcb(snapshot.context, update));
    if (effects) for (const effect of effects) scope.actionExecutor(new Emission(scope, effect) as never);
    return [update ? microstep.draft : snapshot, undefined, undefined];
  }
  Object.assign(action, { resolve });
  return action;
}
