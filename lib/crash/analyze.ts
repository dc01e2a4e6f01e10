import { win32 } from 'node:path';
import type { Input } from '../core/input.js';
import type { Frame } from '../core/results.js';
import type { Task } from '../core/task.js';
import type { Call } from '../sources/call.js';
import type { Session } from '../sources/session.js';
import { AddressSpace } from './address-space.js';
import { readAnnotations } from './minidump/annotations.js';
import { Dump } from './minidump/dump.js';
import { type DumpModule, readModules } from './minidump/modules.js';
import { crashAddressOf, crashReasonOf } from './minidump/reason.js';
import { readProcessId, readSystem } from './minidump/system.js';
import {
  readException,
  readMemoryRanges,
  readThreads,
  readWriterThreadId,
  Stack,
} from './minidump/threads.js';
import type {
  CrashFrame,
  CrashInline,
  CrashModule,
  CrashReport,
  CrashThread,
} from './report/schema.js';
import { CPUS, type Registers, readRegisters } from './unwind/cpu.js';
import { type WalkedFrame, Walker } from './unwind/walker.js';

/** A stack overflow has more, but they say nothing new. Threads past the second keep one frame. */
const MAX_FRAMES_IN_THREAD = 1024;
const MAX_FRAMES_IN_ALL = 2 ** 16;
const MAX_CONTEXT_BYTES = 1024;

type Hex = (value: bigint | number) => string;

const toInline = (frame: Frame | undefined): CrashInline => ({
  function: frame?.name ?? null,
  file: frame?.file ?? null,
  line: frame?.line ?? null,
});

function* describeFrame(
  { instruction, trust }: WalkedFrame,
  index: number,
  space: AddressSpace,
  hex: Hex,
): Task<CrashFrame> {
  const module = yield* space.moduleAt(instruction);
  const { frames = [], symbol } = (yield* space.symbolize(instruction)) ?? {};
  return {
    frame: index,
    trust,
    offset: hex(instruction),
    module: module && win32.basename(module.path),
    module_offset: module && hex(instruction - module.base),
    ...toInline(frames.at(-1)),
    function_offset: symbol ? hex(symbol.offset) : null,
    inlines: frames.length > 1 ? frames.slice(0, -1).map(toInline) : null,
    missing_symbols: frames.length === 0,
  };
}

function describeModule(module: DumpModule, space: AddressSpace, hex: Hex): CrashModule {
  return {
    base_addr: hex(module.base),
    end_addr: hex(module.base + BigInt(module.size)),
    filename: win32.basename(module.path),
    version: module.version,
    code_id: module.codeId,
    debug_file: win32.basename(module.debugPath),
    debug_id: module.debugId,
    loaded_symbols: space.hasSymbols(module) === true,
    missing_symbols: space.hasSymbols(module) === false,
  };
}

export function* analyze(
  input: Input,
  session: Session,
  call: Call,
  opensPaths: boolean,
): Task<CrashReport> {
  const dump = yield* Dump.open(input);
  const system = yield* readSystem(dump);
  const exception = yield* readException(dump);
  const modules = yield* readModules(dump, system);
  const dumpThreads = yield* readThreads(dump);
  const memory = yield* readMemoryRanges(dump);
  const cpu = CPUS[system.cpu];
  const bits = (cpu?.wordBytes ?? 8) * 8;
  const hex: Hex = (value) =>
    `0x${BigInt.asUintN(bits, BigInt(value))
      .toString(16)
      .padStart(bits / 4, '0')}`;
  const space = new AddressSpace(modules, system.family, session, call, opensPaths);
  const walker = cpu && new Walker(cpu, space, system.family === 'windows');
  if (!cpu && dumpThreads.length > 0)
    dump.problems.add(`stacks cannot be walked on the CPU "${system.cpu}"`);

  const crashed = dumpThreads.findIndex((it) => it.id === exception?.threadId);
  const writerId = yield* readWriterThreadId(dump);
  const threads: CrashThread[] = [];
  let crashRegisters: Registers | null = null;
  let framesLeft = MAX_FRAMES_IN_ALL;
  for (const [index, { id, name, stack, context }] of dumpThreads.entries()) {
    // The crashed thread's own context is that of the handler which wrote the dump.
    let registers: Registers | null = null;
    for (const location of index === crashed && exception
      ? [exception.context, context]
      : [context]) {
      const { bytes } = yield* dump.read(
        { ...location, size: Math.min(location.size, MAX_CONTEXT_BYTES) },
        'a context',
      );
      registers ??= cpu ? readRegisters(cpu, bytes) : null;
    }
    const frames: CrashFrame[] = [];
    if (cpu && walker && registers && (id !== writerId || index === crashed)) {
      const limit =
        index === crashed
          ? MAX_FRAMES_IN_THREAD
          : Math.max(1, Math.min(framesLeft, MAX_FRAMES_IN_THREAD));
      const walked = yield* walker.walk(
        registers,
        yield* Stack.read(dump, stack, memory, registers.get(cpu.sp) ?? 0n, cpu.wordBytes),
        limit,
      );
      if (walked.length === limit)
        dump.problems.add('some stacks are deeper than what is shown of them');
      for (const frame of walked)
        frames.push(yield* describeFrame(frame, frames.length, space, hex));
      framesLeft -= frames.length;
    }
    if (index === crashed) crashRegisters = registers;
    threads.push({ thread_id: id, thread_name: name, frame_count: frames.length, frames });
  }

  const registers = Object.fromEntries(
    [...(crashRegisters ?? [])].map(([name, value]) => [name, hex(value)]),
  );
  const [pid, annotations] = [yield* readProcessId(dump), yield* readAnnotations(dump)];
  return {
    status: 'OK',
    pid: pid ?? null,
    crash_info: {
      type: exception ? crashReasonOf(exception, system) : null,
      address: exception ? hex(crashAddressOf(exception, system)) : null,
      crashing_thread: crashed < 0 ? null : crashed,
    },
    system_info: {
      os: system.os,
      os_ver: system.version,
      cpu_arch: system.cpu,
      cpu_info: system.cpuInfo,
      cpu_count: system.cpuCount,
    },
    crashing_thread:
      crashed < 0
        ? null
        : {
            ...threads[crashed],
            threads_index: crashed,
            frames: threads[crashed].frames.map((it) =>
              it.frame === 0 ? { ...it, registers } : it,
            ),
          },
    thread_count: threads.length,
    threads,
    main_module: modules.length > 0 ? 0 : null,
    modules: modules.map((it) => describeModule(it, space, hex)),
    annotations,
    truncated: dump.isTruncated,
    problems: [...dump.problems],
  };
}
