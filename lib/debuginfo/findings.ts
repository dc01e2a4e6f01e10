// LLVM's verifier only prints. This reads its report.

export type FindingCategory =
  | 'identity'
  | 'abbreviations'
  | 'unit-headers'
  | 'entries'
  | 'references'
  | 'ranges'
  | 'line-tables'
  | 'strings'
  | 'name-indexes'
  | 'unit-indexes';

export interface Finding {
  severity: 'error' | 'warning';
  category: FindingCategory;
  /** Of the entry, unit or table that it names, in that one's own section. */
  offset: number | null;
  /** In LLVM's words. */
  message: string;
}

const STAGES: [RegExp, FindingCategory][] = [
  [/^\.debug_abbrev/, 'abbreviations'],
  [/Unit Header Chain/, 'unit-headers'],
  [/^(?:non-)?dwo Units/, 'entries'],
  [/^\.debug_line/, 'line-tables'],
  [/^\.debug_str_offsets/, 'strings'],
  [/^\.debug_names|^\.apple_/, 'name-indexes'],
  [/^\.debug_[ct]u_index/, 'unit-indexes'],
];

/** LLVM's errors on sound files: GNU ld lets strings share their ends, and gcc has operations of its own. */
const HARMLESS = /neither zero nor immediately following a null|invalid DWARF expression/;

/** gcc's DWARF 5 names a unit's own file twice on purpose, for readers that count from 1. */
const INTENDED = /file_names\[\d+\] is a duplicate of file_names\[0\]/;

/** These two are found while the entries are checked. */
function categoryOf(stage: FindingCategory, message: string): FindingCategory {
  if (stage !== 'entries') return stage;
  if (/DW_FORM_ref|DIE reference/.test(message)) return 'references';
  return /address range|DW_AT_ranges/.test(message) ? 'ranges' : stage;
}

export async function* findingsIn(report: AsyncIterable<string[]>): AsyncGenerator<Finding, void> {
  let stage: FindingCategory = 'unit-headers';
  let open: Finding | null = null;
  let isLocated = false;
  for await (const lines of report) {
    for (const line of lines) {
      const [, severity, message] = /^(error|warning): (.*)/.exec(line) ?? [];
      const begun = /^Verifying (.*)\.\.\.$/.exec(line)?.[1];
      if (open && (severity || begun)) {
        yield open;
        open = null;
      }
      if (begun) stage = STAGES.find(([pattern]) => pattern.test(begun))?.[1] ?? stage;
      if (severity && !INTENDED.test(message)) {
        const offset = /(?:_line\[|[Oo]ffset:? |@ |contribution )(0x[0-9a-f]+)/i.exec(message)?.[1];
        isLocated = stage !== 'entries' && offset !== undefined;
        open = {
          severity: severity === 'error' && !HARMLESS.test(message) ? 'error' : 'warning',
          category: categoryOf(stage, message),
          offset: isLocated ? Number(offset) : null,
          message: message.replace(/:?\s*$/, ''),
        };
      }
      const entry = /^(0x[0-9a-f]+): +DW_TAG_/.exec(line);
      if (open && entry && !isLocated) [open.offset, isLocated] = [Number(entry[1]), true];
    }
  }
  if (open) yield open;
}
