// What the text and the page both show, and in which words.

import type { CrashFrame, CrashInline, CrashModule, CrashReport, CrashThread } from './schema.js';

export interface FrameRow {
  /** Empty for a frame that was inlined into the next. */
  number: string;
  module: string;
  name: string;
  place: string;
  how: string;
}

const HOW = {
  context: 'registers',
  cfi: 'unwind tables',
  frame_pointer: 'frame pointer',
  scan: 'stack scan',
};

const short = (hex: string | null) => hex?.replace(/^0x0+(?=.)/, '0x') ?? '';
const placeOf = ({ file, line }: CrashInline) =>
  file === null ? '' : `${file}${line === null ? '' : `:${line}`}`;

export function rowsOf(frame: CrashFrame): FrameRow[] {
  const module = frame.module ?? '';
  const named =
    frame.function &&
    (frame.file ? frame.function : `${frame.function} + ${short(frame.function_offset)}`);
  return [
    ...(frame.inlines ?? []).map((it) => ({
      number: '',
      module,
      name: it.function ?? '??',
      place: placeOf(it),
      how: 'inlined',
    })),
    {
      number: `${frame.frame}`,
      module,
      name:
        named ?? (frame.module === null ? short(frame.offset) : `+ ${short(frame.module_offset)}`),
      place: placeOf(frame),
      how: HOW[frame.trust],
    },
  ];
}

export function factsOf({
  crash_info: crash,
  system_info: system,
  pid,
}: CrashReport): [string, string][] {
  const facts: [string, string | number | null][] = [
    ['Crash', crash.type ?? 'none; the dump was asked for'],
    ['Address', crash.address],
    ['System', `${system.os} ${system.os_ver ?? ''}`.trim()],
    [
      'CPU',
      [
        system.cpu_arch,
        system.cpu_count > 0 && `${system.cpu_count} core${system.cpu_count > 1 ? 's' : ''}`,
        system.cpu_info,
      ]
        .filter(Boolean)
        .join(', '),
    ],
    ['Process', pid],
  ];
  return facts.flatMap(([label, value]) => (value === null ? [] : [[label, `${value}`]]));
}

export function warningsOf({ truncated, problems }: CrashReport): string[] {
  return [
    ...(truncated ? ['The dump was cut short; this is what could be read of it.'] : []),
    ...problems,
  ];
}

/** The crashed thread comes first. */
export function threadsOf({
  threads,
  crashing_thread: crashed,
}: CrashReport): { title: string; isCrashed: boolean; thread: CrashThread }[] {
  const all = threads.map((thread, index) => {
    const isCrashed = index === crashed?.threads_index;
    return {
      title: `Thread ${index}${thread.thread_name ? ` "${thread.thread_name}"` : ''}${isCrashed ? ' (crashed)' : ''}`,
      isCrashed,
      thread: (isCrashed && crashed) || thread,
    };
  });
  return [...all.filter((it) => it.isCrashed), ...all.filter((it) => !it.isCrashed)];
}

export function symbolStateOf(module: CrashModule): string {
  return module.loaded_symbols
    ? 'symbols found'
    : module.missing_symbols
      ? 'symbols missing'
      : 'not needed';
}
