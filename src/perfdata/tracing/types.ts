/** One field of a tracepoint's raw sample data. */
export interface TracepointField {
  name: string;
  /** The C type without any array length, such as "unsigned long", "char" or "const char *". */
  type: string;
  offset: number;
  size: number;
  signed: boolean;
  /**
   * An 'array' lies in place; one of size 0 runs to the end of the data. For 'dynamic' (__data_loc) the field holds
   * the length in its high 16 bits and the offset in its low 16; for 'relative' (__rel_loc) that offset counts from
   * the end of the field.
   */
  layout: 'scalar' | 'array' | 'dynamic' | 'relative';
  /** The size of one element of an array; `size` for a scalar. */
  elementSize: number;
  /** An array of characters. */
  isString: boolean;
}

export interface TracepointFormat {
  /** Equals `attr.config` of the events that use it. */
  id: number;
  system: string;
  name: string;
  /** The fields that every tracepoint starts with: common_type, common_pid and so on. */
  commonFields: TracepointField[];
  fields: TracepointField[];
  /** All that follows "print fmt: ": a C format string and its arguments. */
  printFormat: string;
}

export interface TracingData {
  /** The byte order of raw sample data. */
  littleEndian: boolean;
  /** sizeof(long) in the recorder. */
  longSize: number;
  /** Of the recorded machine's memory, in bytes. */
  pageSize: number;
  formats: TracepointFormat[];
  /** The kernel's constant strings, which fields may point to, as lines of `0xADDRESS : "text"`. */
  printkFormats: string;
}
