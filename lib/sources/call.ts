import type { Resources } from '../core/resources.js';
import type { ModuleCache } from './module-cache.js';

/** What a source has to work with during one call. */
export interface Call {
  modules: ModuleCache;
  /** Closed when the call ends, however it does. */
  resources: Resources;
}
