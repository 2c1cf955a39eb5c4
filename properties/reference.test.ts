// The whole catalogue against the reference, as a user would register it in their own suite.
import { reference } from '../engine/engine-implementation.js';
import { registerProperties } from './vitest.js';

registerProperties(reference, { height: 'low' });
