import { DEFAULT_DECAY } from '../../../live/options';
import type { LiveSession } from '../../../live/session';
import type { ProfileModel } from '../../../profile/model';
import { AnnotationView } from '../../tui/annotation-view';
import { annotateFunction, soughtAt } from '../../tui/annotations';
import type { BrowserSettings } from '../../tui/choice';
import { bind, type Binding } from '../../tui/dialogs';
import { type Layout, ProfileState } from '../../tui/profile-state';
import { ProfileView, qualityFacts } from '../../tui/profile-view';
import { Screen } from '../../tui/screen';
import { annotatorOptionsOf, displayOf } from '../annotate/display';

function liveBindings(session: LiveSession, screen: Screen): Binding[] {
  const togglePause = (): void => {
    // It fails only once the target has ended, and that ends the browser too.
    session.setSampling(!session.sampling).then(screen.update.bind(screen, undefined), () => undefined);
  };
  return [
    bind('f', 'Pause sampling, or resume it', togglePause),
    bind('z', 'Show only the latest interval, or let earlier ones fade', () => {
      session.decay = session.decay === 0 ? DEFAULT_DECAY : 0;
    }),
  ];
}

function liveFacts({ totals, sampling, decay }: LiveSession, { quality }: ProfileModel): string[] {
  const [lost, ...others] = qualityFacts(quality);
  const modes = [...(sampling ? [] : ['paused']), ...(decay === 0 ? ['latest interval'] : [])];
  return [...modes, `${lost}${totals.lost > 0 ? ` (${totals.lost} since the start)` : ''}`, ...others];
}

/** Shows the browser until the user leaves or the target ends. Returns true if the target ended. */
export async function browseLive(session: LiveSession, layout: Layout, settings: BrowserSettings): Promise<boolean> {
  const state = new ProfileState(layout, session.latest);
  const display = displayOf(settings);
  const annotating = annotatorOptionsOf(settings);
  const showsHeadings = settings.get('ui.show-headers') ?? true;
  const find = (name: string) => session.annotate(name, () => state.events, annotating);
  let targetEnded = false;

  /** If all of a function's samples have faded, keep showing its last annotation. */
  const renewAnnotation = (view: AnnotationView): void => {
    const { name, binary, instructions } = view.annotation;
    const isSame = (other: typeof view.annotation): boolean =>
      other.binary === binary && other.problem === null && other.instructions[0]?.address === instructions[0]?.address;
    view.replace(find(name).find(isSame) ?? view.annotation);
  };
  const follow = async (screen: Screen, view: ProfileView): Promise<void> => {
    for (let model; (model = await session.next()) && !screen.left.aborted;) {
      view.replaceModel(model);
      screen.update(() => {
        if (screen.shown instanceof AnnotationView) screen.attempt(renewAnnotation.bind(undefined, screen.shown));
      });
    }
    targetEnded = !screen.left.aborted;
    screen.quit();
  };
  await Screen.show(settings, (screen) => {
    const view = new ProfileView(screen, state, {
      showsHeadings,
      facts: () => liveFacts(session, state.model),
      warnings: () => state.model.warnings,
      annotate(frame, from) {
        annotateFunction({ screen, display, find }, from, soughtAt(frame));
      },
      bindings: liveBindings(session, screen),
    });
    screen.open(view);
    follow(screen, view).catch(screen.fail.bind(screen));
  });
  return targetEnded;
}
