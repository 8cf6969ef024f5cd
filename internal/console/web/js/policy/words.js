// Says a policy's conditions in words.
import { between, h } from '../ui/dom.js';
import { value } from '../ui/format.js';

export const elements = ['subject', 'resource', 'action', 'context'];

const verbs = {
  Equals: 'is', NotEquals: 'is not', Eq: 'is', Neq: 'is not',
  Gt: 'is above', Gte: 'is at least', Lt: 'is below', Lte: 'is at most',
  Contains: 'contains', NotContains: 'does not contain', StartsWith: 'starts with', EndsWith: 'ends with',
  RegexMatch: 'matches', CIDR: 'is in the network', EqualsObject: 'is',
  IsIn: 'is one of', IsNotIn: 'is none of',
  AnyIn: 'includes any of', AnyNotIn: 'includes none of', AllIn: 'includes only', AllNotIn: 'includes something besides',
  IsEmpty: 'is empty', IsNotEmpty: 'is not empty', Exists: 'is present', NotExists: 'is missing', Any: 'is anything',
};

/** An attribute's name without JSONPath's "$.". */
export const attributeName = (path) => path.replace(/^\$\./, '');

/** Equals for each of several strings means IsIn; returns those strings, or null for any other condition. */
export function alternatives(c) {
  const plain = (inner) => inner.condition === 'Equals' && !inner.case_insensitive;
  return c.condition === 'AnyOf' && c.values.every(plain) ? c.values.map((inner) => inner.value) : null;
}

/** A condition as text and bold values. */
export function phrase(c) {
  const oneOf = alternatives(c);
  if (oneOf) return phrase({ condition: 'IsIn', values: oneOf });
  const nested = (inner) => (['AllOf', 'AnyOf'].includes(inner.condition) ? ['(', phrase(inner), ')'] : phrase(inner));
  switch (c.condition) {
    case 'AllOf': return between(c.values.map(nested), ' and ');
    case 'AnyOf': return between(c.values.map(nested), ' or ');
    case 'Not': return negation(c.value);
    default:
  }
  if (c.ace) return [verbs[c.condition.replace(/Attribute$/, '')], ' ', h('b', `${c.ace}.${attributeName(c.path)}`)];
  const single = c.values?.length === 1 && { IsIn: 'is', IsNotIn: 'is not', AnyIn: 'includes' }[c.condition];
  const operand = c.values ?? c.value;
  return [single || verbs[c.condition], operand !== undefined && [' ', h('b', value(operand))], c.case_insensitive && ' (in any case)'];
}

function negation(c) {
  const opposite = { Equals: 'NotEquals', Eq: 'Neq', IsIn: 'IsNotIn', AnyIn: 'AnyNotIn', Contains: 'NotContains' }[c.condition];
  return opposite ? phrase({ ...c, condition: opposite }) : ['not (', phrase(c), ')'];
}

/** One attribute and its condition. */
export const term = (element, path, c) => h('span.term', h('span.quiet', `${element}.`), attributeName(path), ' ', phrase(c));

/** An element's rule as a list of clauses, one of which must hold. */
export const clausesOf = (policy, element) => [policy.rules?.[element] ?? {}].flat();

/** An element's target patterns; none when every id matches. */
export function targetsOf(policy, element) {
  const patterns = [policy.targets?.[`${element}_id`] ?? []].flat();
  return patterns.includes('*') ? [] : patterns;
}

/** Everything that a policy asks of a request. */
export function terms(policy) {
  const word = (text) => h('span.quiet', text);
  const parts = elements.flatMap((element) => {
    const targets = targetsOf(policy, element);
    const target = targets.length ? [term(element, 'id', { condition: 'RegexMatch', value: targets })] : [];
    const clauses = clausesOf(policy, element).map((clause) => Object.entries(clause).map(([path, c]) => term(element, path, c)));
    if (clauses.length === 0) return [...target, h('span.term', `no ${element} at all`)];
    if (clauses.some((clause) => clause.length === 0)) return target;
    return [...target, ...(clauses.length === 1 ? clauses[0] : [[word('either'), between(clauses, () => word('or')), word(';')]])];
  });
  if (parts.at(-1) instanceof Array) parts.at(-1).pop();
  return h('div.terms', parts.length ? parts : word('Matches every request'));
}
