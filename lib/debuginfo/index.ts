export {
  analyzeBitcode,
  type BitcodeBlock,
  type BitcodeDeclaration,
  type BitcodeReport,
  dumpBitcode,
} from './bitcode.js';
export type { Coverage } from './coverage.js';
export type { Finding, FindingCategory } from './findings.js';
export {
  type GsymCallSite,
  GsymFile,
  type GsymFunction,
  type GsymHeader,
  type GsymInlinedCall,
} from './gsym-file.js';
export { type Hole, layout, type Member, type TypeLayout } from './layout.js';
export {
  type AddressRange,
  type Scope,
  type ScopesOptions,
  type SourceLine,
  scopes,
  type Variable,
} from './scopes.js';
export {
  dumpSections,
  type IndexedName,
  indexedNames,
  type LineTable,
  lineTables,
  type SectionName,
} from './sections.js';
export { type Verification, type VerifyOptions, verify } from './verify.js';
