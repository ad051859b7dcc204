import { setup } from 'xstate';
import type { ErrorCode } from '../../protocols/errors.ts';
import { cubic } from '../../protocols/tcp/cubic.ts';
import type { DropReason, TcpEffect } from '../../protocols/tcp/effects.ts';
import type { TcpSettings } from '../../protocols/tcp/settings.ts';
import type { Tcb } from '../../protocols/tcp/tcb.ts';
import { actions } from './actions.ts';
import { congestionActions, recoveryActions } from './congestion-actions.ts';
import { guards } from './guards.ts';
import type { ChartEvent } from './vocabulary.ts';

/** How long an orphan waits for the peer's FIN. */
const ORPHAN_FIN_WAIT_MS = 60_000;

/** The names that the parts of the TCP chart are written in. */
export const tcp = setup({
  types: {
    input: {} as Partial<TcpSettings> | undefined,
    context: {} as Tcb,
    events: {} as ChartEvent,
    emitted: {} as TcpEffect,
  },
  guards,
  actions: { ...actions, ...recoveryActions, ...congestionActions(cubic) },
  delays: {
    twoMsl: ({ context }) => 2 * context.settings.mslMs,
    orphanPatience: ORPHAN_FIN_WAIT_MS,
  },
});

// The actions that take a parameter. Each reason to drop a segment has a counter.
export const drop = (params: DropReason) => ({ type: 'drop', params }) as const;
export const dropAndAck = (params: DropReason) => ({ type: 'dropAndAck', params }) as const;
export const challenge = (params: DropReason) => ({ type: 'challenge', params }) as const;
export const resetSender = (params: DropReason) => ({ type: 'resetSender', params }) as const;
export const fail = (params: ErrorCode) => ({ type: 'fail', params }) as const;
