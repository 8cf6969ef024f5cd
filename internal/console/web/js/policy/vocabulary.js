// The attributes that the gateway supplies, in the shape that the forms use.
import { get } from '../api.js';

const types = {
  integer: { type: 'number' },
  'list of strings': { type: 'list' },
  'list of integers': { type: 'list', items: 'number' },
};

/** Resolves to a list of {element, name, type, items, values, closed, help}; closed means no other values. */
export async function loadVocabulary(signal) {
  const { attributes } = await get('vocabulary', {}, signal);
  return attributes.map((a) => ({
    ...a,
    ...types[a.type],
    ...(a.element === 'context' && a.name === 'ip' && { type: 'address' }),
    values: a.values ?? a.suggestions ?? [],
    closed: Boolean(a.values),
  }));
}
