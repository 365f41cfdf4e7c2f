export type WarningKind = 'lost' | 'uncovered' | 'cut' | 'unnamed' | 'no-symbols' | 'unnamed-code' | 'more-binaries';

/** A reason to doubt a result. Users get only the message, and no code of ours may look into that. */
export interface Warning {
  message: string;
  /** Present where the message holds figures, or where something treats it apart from the others. */
  kind?: WarningKind;
  /** Tells apart those of one kind. */
  subject?: string;
}

export const messagesOf = (warnings: readonly Warning[]): string[] => warnings.map(({ message }) => message);
