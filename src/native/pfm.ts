import { PerfError } from '../base/errors';
import { nativeArea } from './addon';

/** PFM_ERR_NOTFOUND. Other failures mean that the event exists and the rest of the text is wrong. */
export const PFM_NOT_FOUND = -4;

export interface PfmEncoding {
  /** 0, or one of libpfm4's error codes, which `error` describes. */
  status: number;
  error: string;
  /** One of the kernel's generic events, which libpfm4 also names. */
  generic: boolean;
  /** The CPU that the text asked for, or -1. */
  cpu: number;
  /** A perf_event_attr that counts user and kernel unless the text says otherwise. */
  attr: Buffer;
}

export interface PfmEvent {
  /** libpfm4's name for the PMU, such as `skl`. */
  pmu: string;
  core: boolean;
  name: string;
  /** Empty for an event that has no unit masks. */
  mask: string;
  description: string;
}

export interface Pfm {
  /** Empty if libpfm4 loaded. */
  loadError(): string;
  encode(text: string): PfmEncoding;
  /** The events of this processor, or of the one that LIBPFM_FORCE_PMU names. */
  events(): PfmEvent[];
}

/** All use of libpfm4 goes through this object, so that tests can replace it. */
export const libpfm = {
  /** Loads the library, or says why it cannot be used. */
  find(): Pfm | PerfError {
    let area: Pfm;
    try {
      area = nativeArea('pfm') as Pfm;
    } catch (error) {
      if (error instanceof PerfError) return error;
      throw error;
    }
    const reason = area.loadError();
    if (reason === '') return area;
    return new PerfError('ERR_LIBRARY_MISSING', `vendors' event names need libpfm4: ${reason}`, {
      hint: 'Install libpfm4 (Debian, Ubuntu) or libpfm (Fedora); to build from source, libpfm4-dev or libpfm-devel.',
    });
  },
};
