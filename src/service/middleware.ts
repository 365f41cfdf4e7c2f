import type { IncomingMessage, ServerResponse } from 'node:http';
import { checkWhole } from '../base/checks';
import { checkCall } from '../base/option-types';
import type { Counts } from '../count/counters/count';
import type { Account } from './attribution';
import { runIn, type Switchable } from './callback-hook';
import { Labeller } from './labels/labeller';
import { LabelledRequest, type Labels } from './labels/scope';
import type { MeterCore } from './meter-core';
import { whenOver } from './response-end';
import { RouteTable } from './route-table';
import { messageOf } from './status';

export interface RouteTotals {
  method: string;
  route: string;
  requests: number;
  counts: Counts;
}

export interface MiddlewareOptions {
  /** How many pairs of method and route are kept apart. Later ones share the route '(other)'. Default: 100. */
  maxRoutes?: number;
  /**
   * Names a request's route once it has ended, and for a profiler's labels also while a long one lasts. Default: the
   * framework's pattern or '(unmatched)', or with node:http the path without its query.
   */
  route?(request: IncomingMessage): string | undefined;
  /** Called with what each request cost, once it has ended. */
  onRequest?(cost: Omit<RouteTotals, 'requests'>, request: IncomingMessage): unknown;
}

export interface Middleware {
  /** Takes Node's request and response, or Fastify's, which wrap them. */
  (
    request: IncomingMessage | { raw: IncomingMessage },
    response: ServerResponse | { raw: ServerResponse },
    next: () => unknown,
  ): void;
  routes(): RouteTotals[];
  /** The last failure of `route` or `onRequest`, which never reaches the server. */
  readonly lastError: string | undefined;
}

/** Holds the function that names a request's route. All middlewares share it, since `route` can have only one setter. */
const ROUTE_NAME = Symbol('perf-node.route');

/** What Express and Fastify add to a request. */
interface Routed {
  url?: string;
  baseUrl?: string;
  route?: { path?: unknown };
  routeOptions?: { url?: string };
  [ROUTE_NAME]?: () => string;
}

const UNMATCHED = '(unmatched)';
const DEFAULT_MAX_ROUTES = 100;

/** Express takes a router's prefix off again when an error leaves it, so the name is taken as the route is set. */
function followExpressRoute(request: Routed): () => string {
  let { route, baseUrl = '' } = request;
  Object.defineProperty(request, 'route', {
    configurable: true,
    enumerable: true,
    get: () => route,
    set: (value: Routed['route']) => {
      route = value;
      baseUrl = request.baseUrl ?? '';
      Labeller.active?.refreshBoard();
    },
  });
  return () => (route ? `${baseUrl}${String(route.path)}` : UNMATCHED);
}

function defaultRoute(request: Routed, isWrapped: boolean): () => string {
  if (isWrapped) return () => request.routeOptions?.url ?? UNMATCHED;
  if (request.baseUrl !== undefined) return (request[ROUTE_NAME] ??= followExpressRoute(request));
  const { url = '' } = request;
  const query = url.indexOf('?');
  return () => (query < 0 ? url : url.slice(0, query));
}

/** In HTTP/1 a request has a body only if it has one of these two headers. */
function mayHaveBody({ httpVersionMajor, headers }: IncomingMessage): boolean {
  return (
    httpVersionMajor !== 1 || headers['content-length'] !== undefined || headers['transfer-encoding'] !== undefined
  );
}

/** A body's events are emitted in the context of the connection, so they have to be moved into that of the request. */
function runListenersIn<Context>(thread: Switchable<Context>, context: Context, request: IncomingMessage): void {
  const emit = request.emit.bind(request);
  request.emit = (event: string | symbol, ...args: unknown[]): boolean =>
    request.listenerCount(event) === 0 ? emit(event, ...args) : runIn(thread, context, () => emit(event, ...args));
}

/** Runs the rest of a request's handlers in a context. */
function serveIn<Context>(
  thread: Switchable<Context>,
  context: Context,
  request: IncomingMessage,
  next: () => unknown,
): void {
  if (mayHaveBody(request)) runListenersIn(thread, context, request);
  runIn(thread, context, next);
}

export function createMiddleware(core: () => MeterCore, options: MiddlewareOptions): Middleware {
  const { maxRoutes = DEFAULT_MAX_ROUTES } = checkCall('Meter.middleware', options);
  const table = new RouteTable(checkWhole('maxRoutes', maxRoutes, 0));
  const seen = Symbol('perf-node.seen');
  const failed = (error: unknown): void => {
    middleware.lastError = messageOf(error);
  };

  function routeOf(request: IncomingMessage, fallback: () => string): string {
    let name: unknown;
    try {
      name = options.route?.(request);
    } catch (error) {
      failed(error);
    }
    return typeof name === 'string' ? name : fallback();
  }

  function end(
    request: IncomingMessage,
    fallback: () => string,
    account: Account | undefined,
    labelled: LabelledRequest | undefined,
  ): void {
    const meter = core();
    if (account) meter.attribution?.close(account);
    if (meter.status.state === 'closed') return labelled?.end({});
    const gains = account?.gains;
    const { method, route } = table.add(request.method ?? '', routeOf(request, fallback), gains);
    labelled?.end({ method, route });
    try {
      const outcome = options.onRequest?.({ method, route, counts: meter.counts(gains) }, request);
      if (outcome instanceof Promise) outcome.catch(failed);
    } catch (error) {
      failed(error);
    }
  }

  function earlyLabels(request: IncomingMessage, fallback: () => string, isRoutine: boolean): Labels {
    // The default route may hold the very ids that the option is there to hide.
    const name = isRoutine && options.route ? UNMATCHED : routeOf(request, fallback);
    const { method, route } = table.rowFor(request.method ?? '', name);
    return name === UNMATCHED ? { method } : { method, route };
  }

  function middleware(
    request: Parameters<Middleware>[0],
    response: Parameters<Middleware>[1],
    next: () => unknown,
  ): void {
    const { attribution, status } = core();
    if (status.state === 'closed') return void next();
    const isWrapped = !('httpVersion' in request);
    const incoming = (isWrapped ? request.raw : request) as IncomingMessage & Record<symbol, unknown>;
    const outgoing = 'writeHead' in response ? response : response.raw;
    // As when it is mounted on an app and on one of its routers.
    if (incoming[seen]) return void next();
    incoming[seen] = true;
    const fallback = defaultRoute(request as Routed, isWrapped);
    const account = attribution?.open();
    const labeller = Labeller.active;
    const labelled = labeller && new LabelledRequest((isRoutine) => earlyLabels(incoming, fallback, isRoutine));
    whenOver(incoming, outgoing, () => {
      end(incoming, fallback, account, labelled);
    });
    const rest = labelled
      ? () => {
          serveIn(labeller, labeller.scopeOf(labelled), incoming, next);
        }
      : next;
    if (attribution && account) serveIn(attribution, account, incoming, rest);
    else rest();
  }
  middleware.lastError = undefined as string | undefined;
  middleware.routes = (): RouteTotals[] =>
    table.rows().map(({ gains, ...row }) => ({ ...row, counts: core().counts(gains) }));
  return middleware;
}
