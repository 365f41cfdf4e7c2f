// What `flame` and `summary` make of a profile. A question and its answer are plain data, as they pass between threads.

export interface PageChoices {
  kind: 'page';
  title?: string;
  /** The event that the page opens on. */
  event?: string;
  /** Whether to give the first lines of a summary too. */
  withHeadline: boolean;
}

export interface DocumentChoices {
  kind: 'summary';
  format: 'plain' | 'markdown' | 'json';
  event?: string;
}

export type Choices = PageChoices | DocumentChoices;

export interface Question<Chosen = Choices> {
  choices: Chosen;
  /** The command, the target or the file. */
  name: string;
  /** Whether this run made the recording. `event` then chose what to record, and not what to show. */
  isNew: boolean;
  stallMs: number;
}

export interface Answer {
  text: string;
  samples: number;
  headline?: string[];
}
