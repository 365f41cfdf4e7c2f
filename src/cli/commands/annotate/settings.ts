/** In a file of its own, so that other commands can list these without loading the annotator. */
export const DISPLAY_SETTINGS = [
  'annotate.disassembler_style',
  'annotate.hide_src_code',
  'annotate.use_offset',
  'annotate.jump_arrows',
  'annotate.show_linenr',
  'annotate.show_nr_jumps',
  'annotate.show_total_period',
  'annotate.show_nr_samples',
  'annotate.offset_level',
] as const;
