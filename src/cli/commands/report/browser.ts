// Loaded only when the interactive view opens, which keeps it out of the bundle of `report`.
import type { SelectionOptions } from '../../../annotate/annotate';
import type { Annotation } from '../../../annotate/annotation';
import { errorCode } from '../../../base/errors';
import type { Recording } from '../../../perfdata/recording';
import type { ProfileModel } from '../../../profile/model';
import { headerText } from '../../text/header-text';
import { annotateFunction, soughtAt } from '../../tui/annotations';
import type { BrowserSettings } from '../../tui/choice';
import { bind, openText } from '../../tui/dialogs';
import { type Layout, ProfileState } from '../../tui/profile-state';
import { ProfileView, qualityFacts } from '../../tui/profile-view';
import { Screen } from '../../tui/screen';
import { annotatorOptionsOf, displayOf } from '../annotate/display';
import { SampleKeys, type ScriptOptions } from './scripts';

/** `loading` is how the model was loaded. */
export function browseRecording(
  recording: Recording,
  model: ProfileModel,
  layout: Layout,
  loading: SelectionOptions,
  settings: BrowserSettings,
  scripts: ScriptOptions,
): Promise<void> {
  const state = new ProfileState(layout, model);
  const display = displayOf(settings);
  const annotating = { ...loading, ...annotatorOptionsOf(settings) };
  const showsHeadings = settings.get('ui.show-headers') ?? true;

  const find = async (name: string, signal: AbortSignal): Promise<Annotation[]> => {
    const { annotateRecording } = await import('../../../annotate/annotate');
    const { comms, pids, tids } = state.filters;
    const [first, second] = state.events;
    const events = second ? { group: state.sections.length === 1 || undefined } : { event: first?.name };
    try {
      const all = await annotateRecording(recording, {
        ...annotating,
        ...events,
        comms,
        pids,
        tids,
        symbols: [name],
        signal,
      });
      return all.filter((annotation) => annotation.events.some((event) => event.name === state.event?.name));
    } catch (error) {
      if (errorCode(error) === 'ERR_NO_SAMPLES') return [];
      throw error;
    }
  };
  return Screen.show(settings, (screen) => {
    const showHeader = (): void => {
      openText(screen, 'Header', headerText(recording, true).replace(/^# ?/gm, '').trimEnd().split('\n'));
    };
    const sampleKeys = new SampleKeys(recording, loading, scripts, () => profile);
    const profile: ProfileView = new ProfileView(screen, state, {
      showsHeadings,
      facts: () => qualityFacts(model.quality),
      warnings: () => [...recording.warnings, ...model.warnings],
      annotate(frame, view) {
        annotateFunction({ screen, display, find }, view, soughtAt(frame));
      },
      bindings: [
        bind('i', 'Show what the recording says about itself and its machine', showHeader),
        ...sampleKeys.bindings,
      ],
    });
    screen.open(profile);
  });
}
