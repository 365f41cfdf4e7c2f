import type { EventEmitter } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { checkWhole } from '../base/checks';
import { checkCall } from '../base/option-types';
import type { Counts } from '../count/counters/count';
import type { Account, Attribution } from './attribution';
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
  /** Names a request's route once it has ended. Default: the framework's pattern, or with node:http the path. */
  route?(request: IncomingMessage): string | undefined;
  /** Hears what each request cost, once it has ended. */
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

/** A request has one `route` property to follow, however many middlewares it meets. */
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
    },
  });
  return () => (route ? `${baseUrl}${String(route.path)}` : UNMATCHED);
}

function defaultRoute(request: Routed, isWrapped: boolean): () => string {
  if (isWrapped) return () => request.routeOptions?.url ?? UNMATCHED;
  if (request.baseUrl !== undefined) return (request[ROUTE_NAME] ??= followExpressRoute(request));
  const { url = '' } = request;
  return () => url.split('?', 1)[0] ?? '';
}

/** A body's events come from the connection, which is older than the request and outlives it. */
function chargeListeners(emitter: EventEmitter, attribution: Attribution, account: Account): void {
  // eslint-disable-next-line @typescript-eslint/unbound-method -- applied to its emitter below
  const { emit } = emitter;
  emitter.emit = (...args: Parameters<typeof emit>): boolean => {
    if (!account.isOpen || emitter.listenerCount(args[0]) === 0) return emit.apply(emitter, args);
    const previous = attribution.enter(account);
    try {
      return emit.apply(emitter, args);
    } finally {
      attribution.enter(previous);
    }
  };
}

export function createMiddleware(core: () => MeterCore, options: MiddlewareOptions): Middleware {
  const { maxRoutes = DEFAULT_MAX_ROUTES } = checkCall('Meter.middleware', options);
  const table = new RouteTable(checkWhole('maxRoutes', maxRoutes, 0));
  const seen = Symbol('perf-node.seen');
  const failed = (error: unknown): void => {
    middleware.lastError = messageOf(error);
  };

  function end(request: IncomingMessage, fallback: () => string, account: Account | undefined): void {
    const meter = core();
    if (meter.status.state === 'closed') return;
    if (account) meter.attribution?.close(account);
    let name: unknown;
    try {
      name = options.route?.(request);
    } catch (error) {
      failed(error);
    }
    const gains = account?.gains;
    const { method, route } = table.add(request.method ?? '', typeof name === 'string' ? name : fallback(), gains);
    try {
      const outcome = options.onRequest?.({ method, route, counts: meter.counts(gains) }, request);
      if (outcome instanceof Promise) outcome.catch(failed);
    } catch (error) {
      failed(error);
    }
  }

  function middleware(...[request, response, next]: Parameters<Middleware>): void {
    const { attribution, status } = core();
    if (status.state === 'closed') return void next();
    const isWrapped = !('httpVersion' in request);
    const incoming = isWrapped ? request.raw : request;
    const outgoing = 'writeHead' in response ? response : response.raw;
    // As when it is mounted on an app and on one of its routers.
    if (seen in incoming) return void next();
    Object.assign(incoming, { [seen]: true });
    const fallback = defaultRoute(request as Routed, isWrapped);
    const account = attribution?.open();
    whenOver(incoming, outgoing, () => {
      end(incoming, fallback, account);
    });
    if (!attribution || !account) return void next();
    chargeListeners(incoming, attribution, account);
    chargeListeners(outgoing, attribution, account);
    const previous = attribution.enter(account);
    try {
      next();
    } finally {
      attribution.enter(previous);
    }
  }
  middleware.lastError = undefined as string | undefined;
  middleware.routes = (): RouteTotals[] =>
    table.rows().map(({ gains, ...row }) => ({ ...row, counts: core().counts(gains) }));
  return middleware;
}
