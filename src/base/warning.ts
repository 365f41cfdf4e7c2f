export type WarningKind = 'lost' | 'uncovered' | 'cut' | 'unnamed' | 'no-symbols' | 'unnamed-code' | 'more-binaries';

/** A reason to doubt a result. Users see only the message. Our own code must test `kind`, never the message. */
export interface Warning {
  message: string;
  /** Set if the message contains changing figures, or if some code handles this warning specially. */
  kind?: WarningKind;
  /** Distinguishes warnings of the same kind. */
  subject?: string;
}

export const messagesOf = (warnings: readonly Warning[]): string[] => warnings.map(({ message }) => message);
