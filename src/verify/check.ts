/** One comparison of what was measured with what is known. */
export interface VerifyCheck {
  /** The PMU of the kind of core that it ran on, where the machine has several. */
  core?: string;
  /** Such as 'instructions, multiplexed, by system call'. */
  name: string;
  status: 'agrees' | 'differs' | 'skipped';
  /** The figures, or why it was skipped. */
  detail: string;
}

export interface Verification {
  /** At least one check ran, and none differs. */
  ok: boolean;
  checks: VerifyCheck[];
}

export interface CoreKind {
  core?: string;
  cpus: readonly number[];
}
